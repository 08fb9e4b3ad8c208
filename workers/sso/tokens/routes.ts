import { drizzle } from 'drizzle-orm/d1'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { readForm } from '#shared/http/body.ts'
import { bearerToken } from '#shared/identity/secrets.ts'
import { authenticateClient } from '../clients/clients.ts'
import { issuerOf, type SsoApp } from '../context.ts'
import { answerOAuthError, NO_STORE, OAuthError, parametersOf } from '../oauth-error.ts'
import { redeemCode } from '../sessions/grants.ts'
import { checkAccessToken, hasScope, signAccessToken, signIdToken, TOKEN_LIFETIME_S, userClaims } from './tokens.ts'

export const tokenRoutes = new Hono<SsoApp>()
  .onError(answerOAuthError)
  .use('/token', cors())
  .use('/userinfo', cors())
  .post('/token', async (c) => {
    const db = drizzle(c.env.SSO_DB)
    const params = parametersOf(await readForm(c.req.raw))
    const client = await authenticateClient(db, c.req.header('authorization'), params)
    const { grant_type, code, code_verifier: codeVerifier, redirect_uri: redirectUri } = params
    if (grant_type !== 'authorization_code') {
      throw new OAuthError('unsupported_grant_type', 'grant_type must be authorization_code.')
    }
    if (!code || !codeVerifier || !redirectUri) {
      throw new OAuthError('invalid_request', 'code, code_verifier and redirect_uri are all required.')
    }

    const now = Date.now()
    const live = await redeemCode(db, client.id, { code, codeVerifier, redirectUri }, now)
    const principal = live && (await c.env.DIRECTORY.principalOf(live.session.userId))
    if (!live || !principal) {
      throw new OAuthError(
        'invalid_grant',
        'The code is wrong, used or expired, or code_verifier or redirect_uri differs.',
      )
    }
    const issue = { ...live, principal, issuer: issuerOf(c), now }
    const tokens = {
      token_type: 'Bearer',
      access_token: await signAccessToken(issue),
      id_token: hasScope(live.grant, 'openid') ? await signIdToken(issue) : undefined,
      expires_in: TOKEN_LIFETIME_S,
      scope: live.grant.scope,
    }
    return c.json(tokens, 200, NO_STORE)
  })
  .on(['GET', 'POST'], '/userinfo', async (c) => {
    const live = await checkAccessToken(c.env, bearerToken(c.req.raw.headers) ?? '', 'openid', Date.now())
    const principal = live && (await c.env.DIRECTORY.principalOf(live.session.userId))
    if (!principal) throw new OAuthError('invalid_token', 'Send a valid access token with the scope openid.')
    return c.json(userClaims(principal), 200, NO_STORE)
  })
