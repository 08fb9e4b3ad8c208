import { readBytes } from '#shared/base/http/bytes.ts'
import type { Incoming } from '#shared/routing/incoming.ts'

/** A config of 1 MiB, percent-encoded. */
const MAX_FORM_BYTES = 3 * 1024 * 1024 + 65_536

/** Nacos clients send their token as a header or a parameter, and parameters in the query or in a form. */
export async function nacosCredential(request: Incoming): Promise<{ token?: string; body?: Uint8Array }> {
  const inHead =
    request.bearer ??
    request.query('accessToken')[0] ??
    request.query('password')[0] ??
    request.headers.get('accesstoken')
  if (inHead || !/^application\/x-www-form-urlencoded/i.test(request.headers.get('content-type') ?? ''))
    return { token: inHead ?? undefined }
  const body = await readBytes(request.raw, MAX_FORM_BYTES)
  const form = new URLSearchParams(new TextDecoder().decode(body))
  return {
    token: form.get('accessToken') ?? form.get('password') ?? undefined,
    body: request.raw.body ? body : undefined,
  }
}
