import { beforeAll, describe, expect, test } from 'vitest'
import { interposeGuard, tellInterposer } from '../support/fixtures.ts'
import { times } from '../support/http.ts'
import { invite } from '../support/people.ts'
import { accessTokens, appFrom, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ clock: true, arrange: (workers) => [interposeGuard(workers, 'sso')] })
let owner

beforeAll(async () => {
  owner = (await accessTokens(stack, 'owner')).owner
})

const account = (visitor) => visitor.open(`${stack.url}/sso/account`)
const isIn = ({ text }) => text.includes('<h1>Your account</h1>')

async function attempt(
  username,
  { password = stack.secrets.demoPassword, visitor = new Visitor(), ip, ...fields } = {},
) {
  return visitor.submit(await account(visitor), { username, password, ...fields }, ip && { 'cf-connecting-ip': ip })
}

/** Buckets gain tokens on the minute, which a count must not straddle. */
const startAMinute = () => stack.clock.skipToNext(60_000)

describe('guessing', () => {
  test.each([
    ['a real', true],
    ['an unknown', false],
  ])('at %s name is stopped after ten tries from one network', { timeout: 60_000 }, async (_, isReal) => {
    const username = isReal ? (await invite(stack, owner)).username : 'nobody'
    await startAMinute()
    const answers = await times(14, (index) =>
      attempt(index % 2 ? username : ` ${username.toUpperCase()}`, { password: 'guess', ip: `2001:db8::${index + 1}` }),
    )
    expect(answers.filter(({ status }) => status === 400)).toHaveLength(10)
    expect((await attempt(username, { ip: '2001:db8::99' })).status).toBe(429)
    expect(isIn(await attempt(username, { ip: '203.0.113.9' }))).toBe(isReal)
  })

  test('from many addresses is stopped too, but not a browser that has signed in before', {
    timeout: 90_000,
  }, async () => {
    const { username, visitor } = await invite(stack, owner)
    visitor.cookies.delete('breakwater_sso')
    await startAMinute()
    for (let index = 0; index < 40; index++) await attempt(username, { password: 'guess', ip: `198.51.100.${index}` })
    expect((await attempt(username, { ip: '198.51.100.200' })).status).toBe(429)
    expect(isIn(await attempt(username, { visitor, ip: '198.51.100.1' }))).toBe(true)
  })
})

test('a remembered cookie rotates, survives tabs opened together, and ends its session when copied', async () => {
  const { username, id } = await invite(stack, owner)
  const visitor = new Visitor()
  await attempt(username, { visitor, remember: 'true' })
  const copy = () => Object.assign(new Visitor(), { cookies: new Map(visitor.cookies) })
  const later = () => stack.query('sso', 'update sessions set rotated_at = rotated_at - 60000 where user_id = ?', id)
  const [thief, ...tabs] = [copy(), copy(), copy(), copy()]

  await later()
  const pages = await Promise.all(tabs.map(account))
  expect(pages.map(isIn)).toEqual([true, true, true])
  expect(pages[0].headers['set-cookie'].join()).toMatch(/breakwater_sso=[^,]*Max-Age=259\d{4}/)
  expect(new Set([thief, ...tabs].map(({ cookies }) => cookies.get('breakwater_sso'))).size).toBe(2)

  await later()
  expect([isIn(await account(thief)), isIn(await account(tabs[0]))]).toEqual([false, false])
})

test('two-step verification takes each code once, and few guesses', { timeout: 60_000 }, async () => {
  const { username, visitor, id } = await invite(stack, owner)
  await startAMinute()
  const setup = await visitor.open(`${stack.url}/sso/account/totp`)
  const totp = appFrom(setup)
  expect((await visitor.submit(setup, { code: 'abc' })).status).toBe(422)
  const first = totp.generate({ timestamp: stack.clock.now() })
  const [recovery] = /<pre>([^<]+)/.exec((await visitor.submit(setup, { code: first })).text)[1].split('\n')
  const next = totp.generate({ timestamp: stack.clock.now() + 30_000 })
  const withCode = async (code, guest = new Visitor()) =>
    guest.submit(await attempt(username, { visitor: guest }), { code })

  const results = []
  for (const code of [first, next, next, recovery.toUpperCase(), recovery]) results.push(isIn(await withCode(code)))
  expect(results).toEqual([false, true, false, true, false])
  expect((await times(6, () => withCode('000000'))).filter(({ status }) => status === 429)).toHaveLength(2)

  await stack.query('sso', 'update sessions set signed_in_at = 0 where user_id = ?', id)
  expect((await visitor.open(`${stack.url}/sso/account/totp`)).text).toContain('Confirm that it is you')
})

test('nobody signs in with a password while the guard is out of reach', async () => {
  await tellInterposer(stack, { mode: 'fail' })
  expect((await attempt('owner')).status).toBe(503)
})
