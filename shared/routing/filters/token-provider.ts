import * as z from 'zod'
import { isLoopback } from '../../base/http/private-hosts.ts'
import { list, oneOf, parsed, text } from '../../formats/spring/values.ts'
import type { TokenProvider } from '../../identity/outside-callers.ts'
import type { BuildContext } from '../factory.ts'
import { DefinitionError } from '../target.ts'

const HMAC = ['HS256', 'HS384', 'HS512'] as const
const SIGNATURES = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA'] as const

/** RFC 7518 asks for a key as long as the hash. */
const GOOD_SECRET_BYTES = 32

const isAddress = (written: string): boolean => /^https?:\/\//i.test(written) && URL.canParse(written)

/** The arguments that say whose tokens are believed, by Spring Boot's names. */
export const ProviderArgs = z.lazy(() =>
  z.object({
    'issuer-uri': text.optional(),
    'jwk-set-uri': parsed('an http or https address', (uri) => (isAddress(uri) ? uri : undefined)).optional(),
    'public-key': text.optional(),
    secret: text.optional(),
    'secret-encoding': oneOf('text', 'base64').default('text'),
    audiences: list(text).default([]),
    'jws-algorithms': list(oneOf(...SIGNATURES, ...HMAC)).default([]),
  }),
)

export function providerOf(args: z.infer<typeof ProviderArgs>, { warn, secrets }: BuildContext): TokenProvider {
  const { 'jwk-set-uri': jwkSetUri, 'public-key': pem, secret, audiences } = args
  const issuer = args['issuer-uri']?.trim() || undefined
  const sources = [jwkSetUri, pem, secret].filter(Boolean)
  if (sources.length > 1) throw new DefinitionError('Give only one of jwk-set-uri, public-key and secret')
  if (sources.length === 0 && !isAddress(issuer ?? '')) {
    throw new DefinitionError(
      'It needs the address of an issuer, as in JwtAuth=https://id.example.com, or a jwk-set-uri, public-key or ' +
        'secret, as in JwtAuth=secret=${JWT_SECRET}',
    )
  }

  const keysFrom = jwkSetUri ?? (sources.length === 0 ? issuer : undefined)
  if (keysFrom && /^http:/i.test(keysFrom) && !isLoopback(new URL(keysFrom).hostname))
    warn(`${keysFrom} is plain http, so whoever is on the way to it could hand out keys of their own`)
  const isFromVariable = secrets.some((value) => value === secret || '*'.repeat(value.length) === secret)
  if (secret && !isFromVariable) warn('Whoever can read this file can make tokens. Put the secret in a secret variable')
  const isBase64 = args['secret-encoding'] === 'base64'
  if (secret && secret.length * (isBase64 ? 0.75 : 1) < GOOD_SECRET_BYTES)
    warn(`A secret of under ${GOOD_SECRET_BYTES} bytes can be guessed from one token`)

  return {
    issuer,
    jwkSetUri,
    publicKey: pem && publicKeyOf(pem),
    secret: secret && Buffer.from(secret, isBase64 ? 'base64' : 'utf8').toString('base64'),
    audiences,
    algorithms: algorithmsOf(args['jws-algorithms'], secret ? HMAC : SIGNATURES),
  }
}

/** A public key must never pass for an HMAC secret, so the two kinds do not mix. */
function algorithmsOf(chosen: string[], usable: readonly string[]): string[] {
  const stray = chosen.find((algorithm) => !usable.includes(algorithm))
  if (stray)
    throw new DefinitionError(`${stray} needs ${stray.startsWith('HS') ? 'a secret' : 'a public key, not a secret'}`)
  return chosen.length > 0 ? chosen : [...usable]
}

/** A variable may have lost the line breaks of a PEM file, or have them as `\n`. */
function publicKeyOf(pem: string): string {
  const body = /-----BEGIN PUBLIC KEY-----(.+)-----END PUBLIC KEY-----/s.exec(pem)?.[1]?.replace(/\\n|\s/g, '')
  if (!body) throw new DefinitionError('public-key must be PEM, from -----BEGIN PUBLIC KEY----- to its END line')
  return `-----BEGIN PUBLIC KEY-----\n${body}\n-----END PUBLIC KEY-----`
}
