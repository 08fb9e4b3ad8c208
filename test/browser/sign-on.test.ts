import { spawn } from 'node:child_process'
import { once } from 'node:events'
import * as oidc from 'openid-client'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { faultsOf, signInAs, useBrowser } from '../support/browser.ts'
import { deadAddress, useUpstream } from '../support/http.ts'
import { mailAfter } from '../support/mailbox.ts'
import { appFrom, authorizationRequest, registerClient } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const elsewhere = useUpstream()
const newPage = useBrowser()

async function startExample() {
  const url = await deadAddress()
  const env = {
    ...process.env,
    PORT: new URL(url).port,
    BREAKWATER_URL: stack.url,
    BREAKWATER_TOKEN: stack.secrets.adminToken,
  }
  const child = spawn(process.execPath, ['examples/sso-app/main.ts'], {
    cwd: ROOT,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  onTestFinished(() => child.kill())
  await once(child.stdout, 'data')
  return url
}

test('one sign-in opens three applications, and a sign-out in either place closes them all', async () => {
  const example = await startExample()
  const page = await newPage()
  const headings = async () => {
    const found = []
    for (const url of [`${stack.url}/shop/products`, example, `${stack.url}/shop/orders`]) {
      await page.goto(url)
      found.push(await page.getByRole('heading', { level: 1 }).innerText())
    }
    return found
  }
  for (const place of [example, `${stack.url}/shop/products`]) {
    await page.goto(example)
    await signInAs(page, stack, ' Owner ')
    await page.getByText('Hello').waitFor()
    expect(await headings()).toEqual(['Products', 'Hello, owner of Harbour Supply', 'Orders'])
    await page.goto(place)
    await page.getByText('Sign out').click()
    await expect.poll(headings, { timeout: 10_000 }).toEqual(['Sign in', 'Sign in', 'Sign in'])
  }
})

test('a passkey is added, signs in, cannot be replayed, and stops working when removed', async () => {
  const account = `${stack.url.replace('127.0.0.1', 'localhost')}/sso/account`
  const page = await newPage()
  const devtools = await page.context().newCDPSession(page)
  await devtools.send('WebAuthn.enable')
  await devtools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  })
  const click = (name) => page.getByRole('button', { name, exact: true }).click()

  await page.goto(account)
  await signInAs(page, stack, 'clerk')
  await click('Add a passkey')
  await page.getByText('Your passkeys are updated').waitFor()
  await click('End')

  const [sent] = await Promise.all([page.waitForRequest('**/sign-in/passkey'), click('Use a passkey')])
  await page.getByRole('heading', { name: 'Your account' }).waitFor()
  // Many authenticators keep no count, so the challenge alone has to stop a replay.
  await stack.query('sso', 'update passkeys set counter = 0')
  expect((await page.request.post(sent.url(), { data: sent.postData(), maxRedirects: 0 })).status()).toBe(400)

  await click('Remove')
  await page.getByText('Your passkeys are updated').waitFor()
  await click('End')
  await click('Use a passkey')
  await page.getByText('That passkey is not known here').waitFor()
  expect(page.complaints).toEqual([])
})

test('an owner makes a role and invites someone, who sees only what it grants', async () => {
  const page = await newPage()
  await page.goto(`${stack.url}/shop/roles/new`)
  await signInAs(page, stack, 'owner')
  await page.getByLabel('Name').fill('Buyer')
  await page.getByLabel('See Products').check()
  await page.getByRole('button', { name: 'Add role' }).click()
  await page.getByRole('link', { name: 'Users', exact: true }).click()
  await page.getByRole('link', { name: 'New user' }).click()
  await page.getByLabel('Username').fill('CLERK')
  await page.getByLabel('Buyer').check()
  await page.getByRole('button', { name: 'Add user' }).click()
  await page.getByText('Someone already has this name').waitFor()
  await page.getByLabel('Username').fill('buyer')
  await page.getByRole('button', { name: 'Add user' }).click()
  await page.getByRole('link', { name: 'Invite or reset' }).click()
  await page.getByRole('button', { name: 'Create the link' }).click()

  const guest = await newPage()
  await guest.goto(await page.getByLabel('Link').inputValue())
  await guest.getByLabel('New password').fill('four words will do')
  await guest.getByRole('button', { name: 'Save and sign in' }).click()
  await guest.waitForURL('**/shop/products')
  expect(await guest.getByRole('navigation', { name: 'Menu' }).getByRole('link').allInnerTexts()).toEqual(['Products'])
  expect((await guest.goto(`${stack.url}/shop/orders`)).status()).toBe(403)
})

test('a forgotten password is reset by mail, a required second step is set up, and a page elsewhere calls the API', async () => {
  await stack.call('PUT', '/sso/second-step', { token: stack.secrets.adminToken, body: { merchantIds: ['demo-tea'] } })
  const page = await newPage({ viewport: { width: 390, height: 800 } })
  const faults = []
  const press = async (name) => {
    const button = page.getByRole('button', { name })
    await button.waitFor()
    faults.push(...(await faultsOf(page)))
    await button.click()
  }
  await page.goto(`${stack.url}/shop`)
  await page.getByRole('link', { name: 'Forgotten your password?' }).click()
  await page.getByLabel('Username or email').fill('rival')
  await page.goto(
    (
      await mailAfter(stack, 'rival@example.com', () =>
        press('Send the link').then(() => page.getByText('Check your mail').waitFor()),
      )
    ).link,
  )
  await page.getByLabel('New password').fill('four words will do')
  await press('Save and sign in')
  await page.getByLabel('Code from the app').waitFor()
  await page.getByLabel('Code from the app').fill(appFrom({ text: await page.content() }).generate())
  await press('Turn on')
  await press('Continue')
  await page.waitForURL('**/shop/home')
  expect([faults, page.complaints]).toEqual([[], []])

  const redirect_uri = `${elsewhere.url}/callback`
  const client = await registerClient(stack, { token_endpoint_auth_method: 'none', redirect_uris: [redirect_uri] })
  const { url, checks } = await authorizationRequest(client, { redirect_uri })
  await page.goto(url)
  const { access_token } = await oidc.authorizationCodeGrant(client, new URL(page.url()), checks)
  const read = (init) =>
    page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          (answer) => answer.json(),
          () => 'blocked',
        ),
      [`${stack.url}/api/me`, init],
    )
  expect(await read({ headers: { authorization: `Bearer ${access_token}` } })).toMatchObject({ name: 'rival' })
  expect(await read({ credentials: 'include' })).toBe('blocked')
})
