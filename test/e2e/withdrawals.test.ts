import { beforeAll, expect, test } from 'vitest'
import { Meter } from '../../bench/meter.ts'
import { statusesOf, useUpstream } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

// A credential in steady use is not looked up again. Only the logs of withdrawals can end it, so each kind must be in them.

const meter = new Meter()
const upstream = useUpstream()
const stack = useStack({
  clock: true,
  onLog: (message) => meter.hear(message),
  arrange(workers) {
    for (const worker of Object.values(workers)) meter.attach(worker, { bindingCalls: true })
    return []
  },
})
let api

beforeAll(async () => {
  api = shopApi(stack, (await accessTokens(stack, 'owner')).owner)
  await stack.publish(['routes/test', routeFile([route('orders', upstream.url, 'RequirePermission=order:read')])])
})

async function newClient(merchant_id = 'demo-harbour', role_id = 'clerk') {
  const body = { grant_types: ['client_credentials'], merchant_id, role_id }
  const { client_id, client_secret } = (
    await stack.call('POST', '/sso/register', { token: stack.secrets.adminToken, body })
  ).json
  const post = (path, fields) =>
    stack.call('POST', `/sso/${path}`, {
      body: new URLSearchParams({ client_id, client_secret, ...fields }).toString(),
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    })
  return { id: client_id, post, token: (await post('token', { grant_type: 'client_credentials' })).json.access_token }
}

test('credentials in steady use cost no lookups, and each kind of withdrawal ends just those that it is about', async () => {
  const role = await api('POST', '/role', { name: 'Reader', resourceIds: ['order:read'] })
  const [revoked, deleted, demoted, untouched] = [
    await newClient(),
    await newClient(),
    await newClient(undefined, role.id),
    await newClient(),
  ]
  const { clerk, rival } = await accessTokens(stack, 'clerk', 'rival')
  const visitor = await backOfficeVisitor(stack, 'owner')
  const { owner: granted, clientId } = await accessTokens(stack, 'owner')
  const { operator } = await accessTokens(stack, 'operator')
  const sql =
    (owner, ...statement) =>
    () =>
      stack.query(owner, ...statement)
  const cases = {
    'a revoked token': [revoked, 401, () => revoked.post('revoke', { token: revoked.token })],
    'a deleted client': [deleted, 401, sql('sso', 'delete from clients where id = ?', deleted.id)],
    'an ended grant': [{ token: granted }, 401, sql('sso', 'delete from grants where client_id = ?', clientId)],
    'an ended session': [
      { headers: { cookie: visitor.cookie } },
      401,
      sql('sso', "delete from sessions where id in (select session_id from grants where client_id = 'back-office')"),
    ],
    'a disabled user': [{ token: clerk }, 401, sql('merchant', "update users set active = 0 where username = 'clerk'")],
    'a disabled shop': [
      { token: rival },
      401,
      sql('merchant', "update merchants set active = 0 where id <> 'demo-harbour'"),
    ],
    'a role that loses a resource': [
      demoted,
      403,
      sql('merchant', 'delete from role_resources where role_id = ?', role.id),
    ],
    'a resource that is renamed': [
      { token: operator },
      403,
      sql('merchant', "update resources set code = 'renamed' where code = 'order:read'"),
    ],
  }
  const callers = Object.entries({ untouched: [untouched], ...cases })
  const answers = Object.fromEntries(callers.map(([name]) => [name, []]))
  /** Every caller makes a request each half second, for `ms` or until `isDone`. */
  async function keepUsing(ms, isDone = () => false) {
    const until = stack.clock.now() + ms
    while (stack.clock.now() + 500 <= until && !isDone()) {
      await stack.clock.skip(500)
      await Promise.all(
        callers.map(async ([name, [{ token, headers }]]) =>
          answers[name].push(await stack.call('GET', '/orders', { token, headers })),
        ),
      )
    }
  }

  await stack.clock.crawlFromNextSecond()
  await keepUsing(8000)
  const from = stack.clock.now()
  await keepUsing(5500)
  expect(meter.events.filter(({ at, subject }) => at >= from && subject.startsWith('DIRECTORY.principalOf'))).toEqual(
    [],
  )
  expect(meter.count('KV read')).toBe(0)

  for (const [name, [, status, withdraw]] of Object.entries(cases)) {
    const soFar = [...answers.untouched, ...answers[name]]
    expect(statusesOf(soFar), name).toEqual({ 200: soFar.length })
    await withdraw()
    await keepUsing(5000, () => answers[name].at(-1).status === status)
    expect(answers[name].at(-1).status, name).toBe(status)
  }
})

test('a flood of invented cookies is cut off from lookups, and from nothing else', async () => {
  await stack.publish([
    'routes/open',
    routeFile([route('open', upstream.url), route('closed', upstream.url, 'Authenticate')]),
  ])
  const [steady, fresh] = [await newClient(), await newClient()]
  const from = (address, path, options) =>
    stack.call('GET', path, { ...options, headers: { ...options.headers, 'cf-connecting-ip': address } })
  const invented = (serial) => ({ headers: { cookie: `breakwater_session=invented-${serial}` } })
  await from('2001:db8::1', '/closed', { token: steady.token })

  await stack.clock.crawlFromNextSecond()
  const answers = []
  for (let batch = 0; batch < 15; batch++) {
    const serials = Array.from({ length: 20 }, (_, index) => batch * 20 + index)
    answers.push(
      ...(await Promise.all(serials.map((serial) => from(`2001:db8::${serial}`, '/closed', invented(serial))))),
    )
    expect((await from('2001:db8::1', '/closed', { token: steady.token })).status).toBe(200)
  }
  expect(answers.map(({ status }) => status)).toEqual([...Array(100).fill(401), ...Array(200).fill(429)])
  expect(answers.at(-1)).toMatchObject({
    json: { code: 'too_many_attempts' },
    headers: { 'retry-after': expect.any(String) },
  })
  expect((await from('2001:db8::1', '/open', invented('more'))).status).toBe(200)
  expect((await from('2001:db8:1::1', '/closed', { token: fresh.token })).status).toBe(200)

  await stack.clock.skip(answers.at(-1).headers['retry-after'] * 1000)
  expect((await from('2001:db8::1', '/closed', invented('later'))).status).toBe(401)
})
