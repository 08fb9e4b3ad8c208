import { waitUntil } from 'cloudflare:workers'
import { logFailure } from '#shared/base/runtime/log.ts'
import { postWithRetry } from '#shared/sdk/deployment/deliver.ts'
import type { ClientMetadata } from '../clients/metadata.ts'
import { sign } from '../keys/key-ring.ts'

const EVENTS = { 'http://schemas.openid.net/event/backchannel-logout': {} }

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
    await postWithRetry(address, new URLSearchParams({ logout_token }).toString(), 'application/x-www-form-urlencoded')
  }
  waitUntil(send().catch((error: unknown) => logFailure('logout_undelivered', error, { client: claims.aud })))
}
