import { parseJson } from '../text/json.ts'
import { readBytes } from './bytes.ts'
import { Problem } from './problem.ts'
import { readParsed } from './text-body.ts'

export const MAX_FORM_BYTES = 64 * 1024

export function readJson(request: Request, maxBytes?: number): Promise<unknown> {
  return readParsed(request, parseJson, maxBytes)
}

export async function readForm(request: Request, maxBytes: number = MAX_FORM_BYTES): Promise<URLSearchParams> {
  return new URLSearchParams(new TextDecoder().decode(await readBytes(request, maxBytes)))
}

export async function readMultipart(request: Request, maxBytes: number): Promise<FormData> {
  const body = new Response(await readBytes(request, maxBytes), {
    headers: { 'content-type': request.headers.get('content-type') ?? '' },
  })
  return body.formData().catch((cause: unknown) => {
    throw new Problem('malformed_body', 'The body is not a form with a file.', { cause })
  })
}
