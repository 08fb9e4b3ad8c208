import * as oidc from 'openid-client'
import { afterEach, beforeAll, expect, test } from 'vitest'
import { invite, shopApi } from '../support/people.ts'
import {
  accessTokens,
  appFrom,
  authorizationRequest,
  headingOf,
  registerClient,
  signIn,
  textOf,
  tryPassword,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const [ENROL, IN] = ['Set up two-step verification', 'Your account']
let tokens

beforeAll(async () => {
  tokens = { ...(await accessTokens(stack, 'owner', 'clerk')), platform: stack.secrets.adminToken }
})
afterEach(() => stack.query('sso', 'delete from second_step_rules'))

const setRule = (by, body) => stack.call('PUT', '/sso/second-step', { token: tokens[by], body })

test.each([
  ['platform', { everyone: true }, ['operator']],
  ['platform', { roleIds: ['owner'] }, ['owner', 'rival']],
  ['platform', { merchantIds: ['demo-tea'] }, ['rival']],
  ['owner', { everyone: true }, ['owner', 'clerk']],
  ['owner', { roleIds: ['owner'] }, ['owner']],
])("the %s's rule %j makes %j enrol", async (by, rule, expected) => {
  expect((await setRule(by, rule)).json).toMatchObject(rule)
  const asked = []
  for (const name of ['operator', 'owner', 'clerk', 'rival'])
    if (headingOf(await tryPassword(stack, name)) !== IN) asked.push(name)
  expect(asked).toEqual(expected)
})

test('only an owner or operator sets it, each within their reach', async () => {
  const refusals = [
    await setRule('clerk', {}),
    await setRule('owner', { roleIds: ['operator'] }),
    await setRule('owner', { merchantIds: ['demo-tea'] }),
    await setRule('platform', { merchantIds: ['none'] }),
  ]
  expect(refusals.map(({ status }) => status)).toEqual([403, 422, 422, 422])
})

test('there is no session until the app is set up, and then the sign-in goes on to its application', async () => {
  const { username } = await invite(stack, tokens.owner)
  await setRule('owner', { everyone: true })
  const [client, visitor] = [await registerClient(stack), new Visitor()]
  const { url, checks } = await authorizationRequest(client, { prompt: 'login' })
  const enrolment = await visitor.submit(await visitor.open(url), { username, password: stack.secrets.demoPassword })
  const wrong = await visitor.submit(enrolment, { code: '000000' })
  expect([headingOf(wrong), wrong.status, visitor.cookies.has('breakwater_sso')]).toEqual([ENROL, 422, false])

  const thief = new Visitor()
  const theirs = await tryPassword(stack, username, undefined, thief)
  const codes = await visitor.submit(wrong, { code: appFrom(enrolment).generate() })
  expect(headingOf(await thief.submit(theirs, { code: appFrom(theirs).generate() }))).toBe('Sign in')
  const callback = new URL((await visitor.submit(codes)).headers.location)
  expect((await oidc.authorizationCodeGrant(client, callback, checks)).claims()).toMatchObject({
    acr: '2',
    amr: ['pwd', 'otp', 'mfa'],
  })
  expect(headingOf(await tryPassword(stack, username))).toBe('Two-step verification')

  const page = await visitor.open(`${stack.url}/sso/account`)
  const forced = { url: page.url, text: page.text.replaceAll('/sessions/end', '/totp/remove') }
  expect([page.text.includes('Turn off'), (await visitor.press(forced, 'End')).status]).toEqual([false, 403])
})

test('a reset link leads to the enrolment too, and a password alone never does for someone with a passkey', async () => {
  const { id, username } = await invite(stack, tokens.owner)
  await setRule('owner', { roleIds: ['clerk'] })
  await stack.query('sso', "insert into passkeys values ('key', ?, 'Firefox', '', 0, 0)", id)
  expect(textOf(await tryPassword(stack, username))).toContain('needs a second step. Use your passkey')

  const { url } = await shopApi(stack, tokens.owner)('POST', `/user/${id}/link`)
  const holder = new Visitor()
  expect(headingOf(await holder.submit(await holder.open(url), { password: 'a new password here' }))).toBe(ENROL)
})

test('an application that asks for acr 2 has a signed-in user take the second step', async () => {
  const { username, visitor } = await invite(stack, tokens.owner)
  const client = await registerClient(stack)
  const open = async (acr_values) => visitor.open((await authorizationRequest(client, { acr_values })).url)
  expect((await open('2 1')).status).toBe(303)
  const enrolment = await visitor.submit(await open('2'), { username, password: stack.secrets.demoPassword })
  await visitor.submit(enrolment, { code: appFrom(enrolment).generate() })
  expect((await open('2')).status).toBe(303)
})

test('a step-up gives nothing to tokens that were issued before it', async () => {
  const { username, visitor } = await invite(stack, tokens.owner)
  const client = await registerClient(stack)
  const before = await signIn(stack, client, username, { visitor })
  const { url } = await authorizationRequest(client, { acr_values: '2' })
  const enrolment = await visitor.submit(await visitor.open(url), { username, password: stack.secrets.demoPassword })
  await visitor.submit(enrolment, { code: appFrom(enrolment).generate() })
  const { acr, amr, auth_time } = (await oidc.refreshTokenGrant(client, before.refresh_token)).claims()
  expect([acr, amr, auth_time]).toEqual(['1', ['pwd'], before.claims().auth_time])
})

test('a password alone can neither remove a passkey nor add an app beside it', async () => {
  const { id, visitor } = await invite(stack, tokens.owner)
  await stack.query('sso', "insert into passkeys values ('other', ?, 'Firefox', '', 0, 0)", id)
  const removal = await visitor.press(await visitor.open(`${stack.url}/sso/account`), 'Remove')
  for (const page of [removal, await visitor.open(`${stack.url}/sso/account/totp`)])
    expect(textOf(page)).toContain('Confirm that it is you with your passkey')
})

test('changing the password does not count as a recent sign-in', async () => {
  const { id, visitor } = await invite(stack, tokens.owner)
  await stack.query('sso', 'update sessions set signed_in_at = signed_in_at - 3600000 where user_id = ?', id)
  const fields = { current: stack.secrets.demoPassword, password: 'quite another password' }
  expect(headingOf(await visitor.submit(await visitor.open(`${stack.url}/sso/account/password`), fields))).toBe(IN)
  expect(textOf(await visitor.open(`${stack.url}/sso/account/totp`))).toContain('Confirm that it is you')
})

test('a first step is void once its user has been disabled', async () => {
  const [{ id, username }, visitor] = [await invite(stack, tokens.owner), new Visitor()]
  await setRule('owner', { everyone: true })
  const enrolment = await tryPassword(stack, username, undefined, visitor)
  for (const active of [false, true]) await shopApi(stack, tokens.owner)('PATCH', `/user/${id}`, { active })
  expect(headingOf(await visitor.submit(enrolment, { code: appFrom(enrolment).generate() }))).toBe('Sign in')
})
