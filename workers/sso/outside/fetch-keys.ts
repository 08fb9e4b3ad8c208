import * as z from 'zod'
import { discard, readUpTo } from '#shared/base/http/bytes.ts'
import type { TokenProvider } from '#shared/identity/outside-callers.ts'
import { fetchAnywhere } from '#shared/sdk/deployment/private-network.ts'

export const FETCH_DEADLINE_MS = 5000
const MAX_DOCUMENT_BYTES = 512 * 1024

const Metadata = z.lazy(() => z.object({ issuer: z.string(), jwks_uri: z.url({ protocol: /^https?$/ }) }))

/** A provider's public keys, and where they came from. */
export const FetchedKeys = z.lazy(() =>
  z.object({
    uri: z.string(),
    fetchedAt: z.number(),
    keys: z.array(z.looseObject({ kty: z.string(), kid: z.string().optional() })).min(1),
  }),
)
export type FetchedKeys = z.infer<typeof FetchedKeys>

/** `knownUri` spares the discovery. If it no longer answers, the issuer is asked again. */
export async function fetchKeys({ issuer = '', jwkSetUri }: TokenProvider, knownUri?: string): Promise<FetchedKeys> {
  const signal = AbortSignal.timeout(FETCH_DEADLINE_MS)
  const from = async (uri: string): Promise<FetchedKeys> =>
    FetchedKeys.parse({ keys: z.looseObject({}).parse(await fetchJson(uri, signal)).keys, uri, fetchedAt: Date.now() })
  if (jwkSetUri) return from(jwkSetUri)
  const known = knownUri && (await from(knownUri).catch(() => undefined))
  return known || from(await discover(issuer, signal))
}

/** Tries the three places that Spring tries: OpenID Connect's, and the two of RFC 8414. */
async function discover(issuer: string, signal: AbortSignal): Promise<string> {
  const { origin, pathname } = new URL(issuer)
  const path = pathname.replace(/\/$/, '')
  const places = new Set([
    `${origin}${path}/.well-known/openid-configuration`,
    `${origin}/.well-known/openid-configuration${path}`,
    `${origin}/.well-known/oauth-authorization-server${path}`,
  ])
  for (const place of places) {
    const document = await fetchJson(place, signal)
    if (document === undefined) continue
    const metadata = Metadata.parse(document)
    if (metadata.issuer !== issuer) throw new Error(`The issuer calls itself ${metadata.issuer}`)
    return metadata.jwks_uri
  }
  throw new Error('The issuer has no discovery document')
}

/** Undefined for a 4xx. */
async function fetchJson(url: string, signal: AbortSignal): Promise<unknown> {
  const response = await fetchAnywhere(url, { signal, cache: 'no-store', headers: { accept: 'application/json' } })
  const body = await readUpTo(response.body, MAX_DOCUMENT_BYTES)
  if (!(body instanceof Uint8Array)) {
    await discard(body)
    throw new Error(`The provider's answer is over ${MAX_DOCUMENT_BYTES} bytes`)
  }
  if (response.status >= 500) throw new Error(`The provider answered ${response.status}`)
  return response.ok ? JSON.parse(new TextDecoder().decode(body)) : undefined
}
