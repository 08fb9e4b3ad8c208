import { post } from '#shared/sdk/deployment/deliver.ts'
import { findClient } from '../clients/clients.ts'
import { sign } from '../keys/key-ring.ts'
import type { LogoutNotice } from './message.ts'

const EVENTS = { 'http://schemas.openid.net/event/backchannel-logout': {} }
const TOKEN_LIFETIME_S = 120

/** Each attempt has a new token, and goes to the address that the client has by then. */
export async function sendLogout({ iss, aud, sub, sid }: LogoutNotice, now: number): Promise<void> {
  const metadata = (await findClient(aud))?.metadata
  if (!metadata?.backchannel_logout_uri) return
  const iat = Math.floor(now / 1000)
  const logout_token = await sign(
    { typ: 'logout+jwt' },
    { iss, aud, sub, sid, iat, exp: iat + TOKEN_LIFETIME_S, jti: crypto.randomUUID(), events: EVENTS },
    metadata.id_token_signed_response_alg,
  )
  const body = new URLSearchParams({ logout_token }).toString()
  await post(metadata.backchannel_logout_uri, body, 'application/x-www-form-urlencoded')
}
