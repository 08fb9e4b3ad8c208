import { waitUntil } from 'cloudflare:workers'
import { logFailure } from '#shared/runtime/log.ts'
import { sleep } from '#shared/runtime/time.ts'
import type { ClientMetadata } from '../clients/metadata.ts'
import { sign } from '../keys/key-ring.ts'

const EVENTS = { 'http://schemas.openid.net/event/backchannel-logout': {} }
const TIMEOUT_MS = 5000
const RETRY_AFTER_MS = 2000

/** In the background, so that an application that is down delays nobody's sign-out. */
export function announceLogout(client: ClientMetadata, claims: Record<'iss' | 'aud' | 'sub' | 'sid', string>): void {
  const address = client.backchannel_logout_uri
  if (!address) return
  const send = async (): Promise<void> => {
    const iat = Math.floor(Date.now() / 1000)
    const logout_token = await sign(
      'logout+jwt',
      { ...claims, iat, exp: iat + 120, jti: crypto.randomUUID(), events: EVENTS },
      client.id_token_signed_response_alg,
    )
    const response = await fetch(address, {
      method: 'POST',
      body: new URLSearchParams({ logout_token }),
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    await response.body?.cancel()
    if (!response.ok) throw new Error(`The application answered ${response.status}`)
  }
  waitUntil(
    send()
      .catch(() => sleep(RETRY_AFTER_MS).then(send))
      .catch((error: unknown) => logFailure('logout_undelivered', error, { client: claims.aud })),
  )
}
