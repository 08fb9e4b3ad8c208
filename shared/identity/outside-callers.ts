/** The claims of a token whose signature, time, issuer and audience have been checked. */
export type Claims = Readonly<Record<string, unknown>>

/** Whose tokens are believed. It has one source of keys, or else an issuer to discover them from. */
export interface TokenProvider {
  issuer?: string
  jwkSetUri?: string
  /** PEM. */
  publicKey?: string
  /** For HMAC, in base64. */
  secret?: string
  /** A token needs one of them, if there are any. */
  audiences: string[]
  algorithms: string[]
}

export const QUOTA_PERIOD_MS = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 } as const

export interface Quota {
  requests: number
  per: keyof typeof QUOTA_PERIOD_MS
}

/** A partner or program that calls with an API key. */
export interface Consumer {
  id: string
  name: string
  quota: Quota | null
}

/** Lets the gateway, and secret scanners, know a key of ours when they see one. */
export const API_KEY_PREFIX = 'bwk_'
export const API_KEY_HEADER = 'x-api-key'

/** Calls with a key are counted under this resource, with the consumer as their origin. */
export const API_KEY_RESOURCE = 'api-key'

/** Each check is synchronous where memory can answer it. */
export interface OutsideCallers {
  /** For a token that is not valid, the reason. Rejects with a Problem if the provider's keys cannot be had. */
  verify(provider: TokenProvider, token: string): Claims | Promise<Claims | string>
  /** What the token proved when it was last checked, which may be long ago. */
  lastClaims(provider: TokenProvider, token: string): Claims | undefined
  consumerWith(key: string): Consumer | undefined | Promise<Consumer | undefined>
  /** Who had the key when the keys were last read, which may be long ago. */
  lastConsumerWith(key: string): Consumer | undefined
}
