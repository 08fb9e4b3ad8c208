import * as oidc from 'openid-client'
import { expect } from 'vitest'
import { invite, shopApi } from '../support/people.ts'
import { authorize, backOfficeVisitor, errorOf, registerClient, signIn, Visitor } from '../support/sign-in.ts'
import { adminApi } from './readings.ts'
import { expectPatch } from './shops.ts'

/** A credential stops working within 5 s, and without a restart in between it was withdrawn just now. */
const WITHDRAWAL = { timeout: 5000 }

/** Users, roles, the menu, sessions, clients and their tokens. */
export async function fillSignIn({ product, readings, tokens }) {
  const [owner, operator] = [shopApi(product, tokens.owner), shopApi(product, tokens.operator)]
  const category = await operator('POST', '/category', { name: 'Yard' })
  const module = await operator('POST', '/module', { name: 'Slips', categoryId: category.id })
  const slips = { name: 'See slips', code: 'slip:read', urlPattern: '/slips/**', methods: ['GET'] }
  const resource = await operator('POST', '/resource', { ...slips, moduleId: module.id })
  const role = await owner('POST', '/role', { name: 'Packer', resourceIds: ['order:read'] })
  const packer = await invite(product, tokens.owner, { roleIds: [role.id], email: 'packer@example.com' })
  const disabled = await invite(product, tokens.owner)
  await owner('PATCH', `/user/${disabled.id}`, { active: false })
  const invited = await owner('POST', '/user', { username: 'invited', roleIds: ['clerk'] })
  const invitation = (await owner('POST', `/user/${invited.id}/link`)).url
  const leaver = await backOfficeVisitor(product, 'clerk')
  const signedOut = { headers: { cookie: leaver.cookie } }
  await leaver.send('POST', `${product.url}/sso/sign-out`)

  const client = await registerClient(product, { client_name: 'Packing app' })
  const clientPath = `/sso/register/${client.clientMetadata().client_id}`
  const first = await signIn(product, client, packer.username)
  const grant = await oidc.refreshTokenGrant(client, first.refresh_token)
  const storefront = await registerClient(product, {
    grant_types: ['client_credentials'],
    redirect_uris: [],
    scope: 'api',
    merchant_id: 'demo-harbour',
    role_id: 'storefront',
  })

  const sso = (method, path, body) => product.call(method, path, { token: product.secrets.adminToken, body })
  const status = async (path, options) => (await product.call('GET', path, options)).status
  const [session, access] = [{ headers: { cookie: packer.visitor.cookie } }, { token: grant.access_token }]
  readings.addEach(owner, [`/role/${role.id}`, `/user/${packer.id}`, `/user/${disabled.id}`])
  readings.addEach(operator, [`/category/${category.id}`, `/module/${module.id}`, `/resource/${resource.id}`])
  for (const path of ['/sso/jwks', clientPath]) readings.add(path, async () => (await sso('GET', path)).json)
  readings.add('userinfo', async () => (await product.call('GET', '/sso/userinfo', access)).json)

  return async function change() {
    for (const credential of [session, access])
      expect([await status('/api/order', credential), await status('/api/product', credential)]).toEqual([200, 403])
    for (const withdrawn of [signedOut, { headers: { cookie: disabled.visitor.cookie } }])
      await expect.poll(() => status('/api/order', withdrawn), WITHDRAWAL).toBe(401)
    expect(await status('/api/product', { token: (await oidc.clientCredentialsGrant(storefront)).access_token })).toBe(
      200,
    )
    expect((await signIn(product, client, packer.username)).claims().sub).toBe(first.claims().sub)

    const newcomer = new Visitor()
    await newcomer.submit(await newcomer.open(invitation), { password: product.secrets.demoPassword })
    expect(await status('/api/order', { headers: { cookie: newcomer.cookie } })).toBe(200)

    await owner('PATCH', `/role/${role.id}`, { resourceIds: ['order:read', 'product:read'] })
    await expect.poll(() => status('/api/product', access)).toBe(200)
    expect((await sso('POST', '/sso/keys/rotate')).status).toBeLessThan(300)
    const refreshed = await oidc.refreshTokenGrant(client, grant.refresh_token)
    expect(await status('/api/order', { token: refreshed.access_token })).toBe(200)
    await expect(oidc.refreshTokenGrant(client, first.refresh_token)).rejects.toMatchObject({ error: 'invalid_grant' })

    await expectPatch(owner, `/user/${packer.id}`, { active: false })
    await expect.poll(() => status('/api/order', session)).toBe(401)
    await expectPatch(operator, `/category/${category.id}`, { name: 'Boatyard' })
    await expectPatch(operator, `/module/${module.id}`, { name: 'Berths' })
    await expectPatch(operator, `/resource/${resource.id}`, { name: 'See berths' })
    expect([(await sso('DELETE', clientPath)).status, (await sso('GET', clientPath)).status]).toEqual([204, 404])
  }
}

export async function fillMachineTokens({ product, readings }) {
  const admin = adminApi(product)
  const narrow = await admin('POST', '/tokens', { name: 'narrow', scopes: ['config:read'], namespaces: ['staging'] })
  const revoked = await admin('POST', '/tokens', { name: 'revoked', scopes: ['admin:write'] })
  await admin('DELETE', `/tokens/${revoked.id}`)
  readings.add('the machine tokens', async () => Object.groupBy((await admin('GET', '/tokens')).tokens, ({ id }) => id))

  return async function change() {
    const status = async ({ token }, namespace) =>
      (await product.call('GET', `/_admin/api/configs/${namespace}`, { token })).status
    expect([await status(narrow, 'staging'), await status(narrow, 'public')]).toEqual([200, 403])
    await expect.poll(() => status(revoked, 'staging'), WITHDRAWAL).toBe(401)
    await admin('DELETE', `/tokens/${narrow.id}`)
    await expect.poll(() => status(narrow, 'staging')).toBe(401)
    expect(await status(await admin('POST', '/tokens', { name: 'new', scopes: ['config:read'] }), 'public')).toBe(200)
  }
}

/** What the release left behind, and only the present code deals with. */
export async function fillEarlierSignIns({ product, tokens }) {
  const owner = shopApi(product, tokens.owner)
  const client = await registerClient(product)
  const { id, username } = await invite(product, tokens.owner)
  const { refresh_token } = await signIn(product, client, username)
  await owner('PATCH', `/user/${id}`, { active: false })

  return async function change() {
    await owner('PATCH', `/user/${id}`, { active: true })
    expect(await errorOf(oidc.refreshTokenGrant(client, refresh_token))).toBe('invalid_grant')
    const { callback } = await authorize(product, client, username, { code_challenge: '', code_challenge_method: '' })
    expect(callback.searchParams.get('error')).toBe('invalid_request')
  }
}
