// The real mod_auth_openidc, with the registrations and settings of docs/clients.md.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, readFileSync } from 'node:fs'
import { createServer } from 'node:https'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { apacheFolder, startApache, variablesOn } from '../support/apache.ts'
import { call, deadAddress } from '../support/http.ts'
import { codeBlocksOf, readPage, sectionOf } from '../support/manual.ts'
import { registerClient, signIn, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { parametersOf, register, signInFrom } from '../support/standard-clients.ts'
import { makeCertificate } from '../support/tls.ts'

const stack = useStack()

function documented(heading, url) {
  const section = sectionOf(readPage('docs/clients.md'), heading)
    .replaceAll('https://id.example.com', stack.url)
    .replaceAll('https://app.example.com', url)
  const [metadata, config] = codeBlocksOf(section).map(({ code }) => code)
  return { metadata: JSON.parse(metadata), config }
}

async function signInThroughApache({ moreMetadata, moreConfig = '' } = {}) {
  const url = await deadAddress()
  const { metadata, config } = documented('Signing in', url)
  const client = await register(stack, { ...metadata, ...moreMetadata })
  const env = { CLIENT_ID: client.client_id, CLIENT_SECRET: client.client_secret, PASSPHRASE: randomUUID() }
  await startApache(apacheFolder(), url, config + moreConfig, env)
  const visitor = new Visitor()
  const redirect = await visitor.open(`${url}/private/page`)
  const page = await signInFrom(stack, visitor, redirect, 'owner')
  expect([page.status, page.url], page.text).toEqual([200, `${url}/private/page`])
  return { visitor, page, sent: parametersOf(redirect) }
}

/** The module fetches keys only over https, which the stack does not speak. */
async function keysOverHttps(folder) {
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
  makeCertificate(cert, key, 'IP:127.0.0.1')
  chmodSync(cert, 0o644)
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, async (request, response) =>
    response.end((await stack.call('GET', request.url)).bytes),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  return { cert, keysUrl: `https://127.0.0.1:${server.address().port}/sso/jwks` }
}

test("with its defaults, Apache signs in and gives a protected page the user's claims", async () => {
  const { page } = await signInThroughApache({ moreMetadata: { backchannel_logout_uri: undefined } })
  expect(variablesOn(page)).toMatchObject({
    OIDC_CLAIM_preferred_username: 'owner',
    OIDC_CLAIM_merchant_name: 'Harbour Supply',
    OIDC_CLAIM_role_ids: 'owner',
  })
})

test('one more line each gives it PKCE, and the name and address', async () => {
  const { page, sent } = await signInThroughApache({
    moreMetadata: { require_pkce: true },
    moreConfig: 'OIDCPKCEMethod S256\nOIDCScope "openid profile email"',
  })
  expect(sent.code_challenge_method).toBe('S256')
  expect(variablesOn(page)).toMatchObject({ OIDC_CLAIM_name: 'owner', OIDC_CLAIM_email: 'owner@example.com' })
})

test("signing out at the provider ends Apache's session through the back channel", async () => {
  const { visitor, page } = await signInThroughApache()
  const status = async () => (await visitor.send('GET', page.url)).status
  const question = await visitor.open(`${stack.url}/sso/logout`)
  expect(await status()).toBe(200)
  await visitor.submit(question, {})
  await expect.poll(status).toBe(302)
})

test('as a resource server, it accepts only an access token for its own audience', async () => {
  const [url, folder] = [await deadAddress(), apacheFolder()]
  const { metadata, config } = documented('Protecting an API', url)
  const { cert, keysUrl } = await keysOverHttps(folder)
  await startApache(folder, url, `${config.replace(`${stack.url}/sso/jwks`, keysUrl)}OIDCCABundlePath "${cert}"`)

  const [ours, theirs] = [metadata.resources[0], 'https://billing.example.com']
  const client = await registerClient(stack, { resources: [ours, theirs] })
  const tokensFor = (resource) => signIn(stack, client, 'owner', { scope: 'openid', resource })
  const get = (token) => call('GET', `${url}/reports/today`, { token })
  const { access_token, id_token } = await tokensFor(ours)

  const page = await get(access_token)
  expect(page.status, page.headers['www-authenticate']).toBe(200)
  expect(variablesOn(page)).toMatchObject({ OIDC_CLAIM_aud: ours, OIDC_CLAIM_role_ids: 'owner' })
  expect({
    anotherApi: (await get((await tokensFor(theirs)).access_token)).status,
    theShop: (await get((await signIn(stack, client, 'owner')).access_token)).status,
    idToken: (await get(id_token)).status,
    none: (await get()).status,
  }).toEqual({ anotherApi: 401, theShop: 401, idToken: 401, none: 401 })
})
