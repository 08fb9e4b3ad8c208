// Other projects' clients, unmodified and with their defaults. Apache is in test/slow, since it has to be installed.
import { describe, expect, test } from 'vitest'
import { authJsApp, passportApp } from '../support/client-apps.ts'
import { useUpstream } from '../support/http.ts'
import { Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { parametersOf, register, signInFrom } from '../support/standard-clients.ts'

const stack = useStack()
const site = useUpstream()

async function serve(makeApp, callbackPath, settings) {
  const app = makeApp(await register(stack, { redirect_uris: [site.url + callbackPath] }), settings)
  // Express would take a third argument for its `next`.
  site.handler = (request, response) => app(request, response)
}

describe('passport-openidconnect', () => {
  async function signIn(settings) {
    await serve(passportApp, '/callback', settings)
    const visitor = new Visitor()
    expect((await visitor.open(`${site.url}/`)).json).toBe(null)
    const redirect = await visitor.open(`${site.url}/sign-in`)
    const page = await signInFrom(stack, visitor, redirect, 'owner')
    expect(page.status, page.text).toBe(200)
    return { sent: parametersOf(redirect), user: page.json }
  }

  test('signs in with neither PKCE nor a nonce', async () => {
    const { sent, user } = await signIn()
    expect(Object.keys(sent).sort()).toEqual(['client_id', 'redirect_uri', 'response_type', 'scope', 'state'])
    expect(user).toEqual({ id: expect.any(String), username: 'owner' })
  })

  test('gets the name and address when it asks for their scopes', async () => {
    const { user } = await signIn({ scope: 'profile email' })
    expect(user).toMatchObject({ displayName: 'owner', emails: [{ value: 'owner@example.com' }] })
  })
})

test('Auth.js signs in, and its session has the name and address', async () => {
  await serve(authJsApp, '/auth/callback/breakwater')
  const visitor = new Visitor()
  const session = async () => (await visitor.open(`${site.url}/auth/session`)).json
  expect(await session()).toBe(null)

  const redirect = await visitor.submit(await visitor.open(`${site.url}/auth/signin`), {
    callbackUrl: `${site.url}/auth/session`,
  })
  const page = await signInFrom(stack, visitor, redirect, 'owner')
  expect(page.url).toBe(`${site.url}/auth/session`)
  expect((await session()).user).toEqual({ name: 'owner', email: 'owner@example.com' })
})
