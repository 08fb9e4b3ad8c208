import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { macOf } from '../keys/derived.ts'

// A rotating token is `series.secret`. The series stays, so any earlier token is known for what it is: a copy.

export function newRotatingToken(): string {
  return `${randomSecret()}.${randomSecret()}`
}

/** Derived, not random, so that two requests which rotate the same token at once arrive at the same one. */
export function successorOf(token: string): string {
  return `${seriesOf(token)}.${macOf('rotating tokens', token)}`
}

export function digestsOf(token: string): { seriesDigest: string; tokenDigest: string } {
  return { seriesDigest: digestOf(seriesOf(token)), tokenDigest: digestOf(token) }
}

function seriesOf(token: string): string {
  return token.split('.', 1)[0] ?? ''
}
