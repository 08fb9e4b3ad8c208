import { beforeAll, expect, test, vi } from 'vitest'
import { Crowd, crashObject, withSwitches } from '../support/faults.ts'
import { tellInterposer } from '../support/fixtures.ts'
import { call, statusesOf, useUpstream } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { shopApi } from '../support/people.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { realWait } from '../support/time.ts'
import { expectTradeToBeWhole, newTrade } from '../support/trade.ts'

const upstream = useUpstream()
const stack = useStack({ copies: 2, arrange: withSwitches })
const set = (modes) => tellInterposer(stack, modes, 'faults')
const urlOf = (turn) => stack.urls[turn % 2]
const routes = (...more) =>
  routeFile([
    route('open', upstream.url, ...more),
    route('listed', 'lb://listed'),
    route('private', upstream.url, 'Authenticate'),
  ])
let token
let serial = 0

beforeAll(async () => {
  token = (await accessTokens(stack, 'owner')).owner
  await nacos(stack, 'POST', '/ns/instance', {
    serviceName: 'listed',
    ip: '127.0.0.1',
    port: upstream.port,
    ephemeral: false,
  })
  // So that KV's first snapshot is one without these routes.
  await stack.call('GET', '/_admin/health')
  const kv = await stack.miniflare.getKVNamespace('SNAPSHOTS', 'breakwater-control')
  await vi.waitUntil(() => kv.get('snapshot/gateway'), { timeout: 10_000 })
  await stack.publish(
    ['routes/test', routes()],
    ['guard/gateway', { relayFromIsolates: 1 }],
    ['rules/gateway/flow', [{ resource: 'open', count: 10_000 }]],
    ['rules/gateway/degrade', [{ resource: 'open', grade: 1, count: 0.5, timeWindow: 10 }]],
  )
})

/**
 * Keeps up public and signed-in traffic, orders and config changes while `fault` runs, which starts just after a
 * user has signed out, and then checks every promise that must hold whatever fails.
 */
async function underLoad(fault) {
  const trade = await newTrade(shopApi(stack, token), token)
  const leaver = await backOfficeVisitor(stack, 'clerk')
  const headers = { cookie: leaver.cookie }
  const config = `/api/configs/public/FAULTS/config-${++serial}.txt`
  const admin = stack.secrets.adminToken
  const crowd = new Crowd()
    .send('open', { clients: 4 }, (n) => ['GET', `${urlOf(n)}/${n % 4 < 2 ? 'open' : 'listed'}/${n}`])
    .send('signedIn', { pauseMs: 50 }, (n) => ['GET', `${urlOf(n)}/private/${n}`, { token }])
    .send('leaver', { pauseMs: 50 }, (n) => ['GET', `${urlOf(n)}/private/${n}`, { headers }])
    .send('orders', { clients: 2, pauseMs: 100 }, (n) => trade.order(urlOf(n)))
    .send('configs', { pauseMs: 300 }, (n) => [
      'PUT',
      `${urlOf(n)}/_admin${config}`,
      { token: admin, body: `change ${n}` },
    ])
  let signedOutAt
  try {
    await expect.poll(() => crowd.answers.leaver.filter(({ status }) => status === 200).length).toBeGreaterThan(10)
    expect((await leaver.send('POST', `${stack.url}/sso/sign-out`)).status).toBe(303)
    signedOutAt = Date.now()
    await Promise.all([fault(), realWait(5500, 'the sign-out has 5 s, under load')])
  } finally {
    const parts = ['control', 'hub', 'KV', 'CONTROL_DB', 'MERCHANT_DB', 'ORDER_DB', 'SSO_DB']
    await set(Object.fromEntries(parts.map((part) => [part, 'pass'])))
    const recoveredAt = Date.now()
    const works = (kind) =>
      crowd.answers[kind].some(({ sentAt, status }) => sentAt > recoveredAt && status > 0 && status < 300)
    const kinds = ['signedIn', 'orders', 'configs']
    await expect
      .poll(() => kinds.filter(works), { timeout: 15_000 })
      .toEqual(kinds)
      .finally(() => crowd.stop())
  }

  const { open, leaver: left, orders, configs } = crowd.answers
  expect(statusesOf(open)).toEqual({ 200: open.length })
  const late = left.filter(({ sentAt }) => sentAt > signedOutAt + 5000)
  expect(late.length).toBeGreaterThan(0)
  expect(late.filter(({ status }) => status !== 401 && status !== 503)).toEqual([])
  await expectTradeToBeWhole(stack, trade, orders)
  for (const { sent, json } of configs.filter(({ status }) => status === 200))
    expect((await stack.admin('GET', `${config}/history/${json.version}`)).json.content).toBe(sent[2].body)
  return crowd.answers
}

/** Holds some parts in a mode, and makes sure that something ran into it. */
async function breaking(modes, meanwhile = async () => {}) {
  await set({ ...modes, met: 0 })
  await Promise.all([meanwhile(), realWait(5500, 'the fault must outlast every cache')])
  expect((await set({})).met).toBeGreaterThan(0)
}

const OBJECTS = [
  ['control', 'CONFIG_HUB', 'ConfigHub', 'hub'],
  ['control', 'GUARD', 'GuardObject', 'gateway/enforced/resource/open'],
  ['control', 'GUARD', 'GuardObject', 'order/enforced/resource/place-order'],
  ['control', 'RELAY', 'RelayObject', 'gateway/anywhere/0'],
  ['control', 'METRICS', 'MetricsObject', 'gateway'],
  ['control', 'REGISTRY', 'RegistryObject', 'public'],
  ['sso', 'CREDENTIALS', 'CredentialObject', 'root'],
  ['sso', 'CREDENTIALS', 'CredentialObject', 'gateway/anywhere/0'],
].map(([worker, binding, className, name]) => ({ script: `breakwater-${worker}`, binding, className, name }))

// The runtime evicts an object only once it is idle. A relay under load never is, and on a busy machine others may not be.
// One that no call has started again since the last round, such as a credential relay, cannot be evicted either.
async function evict(object) {
  if (object.className === 'RelayObject') return crashObject(stack, object)
  const isEvicted = await Promise.race([
    stack.evict(object.className, { name: object.name }, object.script),
    realWait(5000, 'the object gets this long to go idle').then(() => false),
  ])
  if (!isEvicted) await crashObject(stack, object)
}

test.each([
  ['evicting', evict],
  ['crashing', (object) => crashObject(stack, object)],
])('%s every kind of object, again and again, fails no user and no order', async (_, end) => {
  const { signedIn, orders } = await underLoad(async () => {
    for (let round = 0; round < 3; round++) {
      await Promise.all(OBJECTS.map(end))
      await realWait(2000, 'the load runs on between the rounds')
    }
  })
  expect([...signedIn, ...orders].filter(({ status }) => ![200, 201, 409].includes(status))).toEqual([])
})

test.each(['fail', 'hang'])('while the control worker is made to %s, users and orders are served too', async (mode) => {
  const { signedIn, orders } = await underLoad(() => breaking({ control: mode }))
  expect([...signedIn, ...orders].filter(({ status }) => ![200, 201, 409].includes(status))).toEqual([])
})

test.each(['fail', 'hang'])('while KV is made to %s, a change goes live, and KV gets it afterwards', async (mode) => {
  const change = async () => {
    await stack.publish(['routes/test', routes(`AddRequestHeader=X-Kv,${mode}`)])
    await call('GET', `${urlOf(1)}/open/changed`)
    expect(upstream.received.findLast(({ url }) => url === '/open/changed').headers['x-kv']).toBe(mode)
  }
  await underLoad(() => breaking({ KV: mode }, change))
  const kv = await stack.miniflare.getKVNamespace('SNAPSHOTS', 'breakwater-control')
  await expect.poll(() => kv.get('snapshot/gateway'), { interval: 500 }).toContain(`"${mode}"`)
})

test('stale KV, read because the hub is down, takes no isolate back to older routes', async () => {
  await underLoad(() => breaking({ hub: 'fail', KV: 'stale' }))
})

test.each(
  ['CONTROL_DB', 'MERCHANT_DB', 'ORDER_DB', 'SSO_DB'].flatMap((name) => [
    [name, 'fail'],
    [name, 'hang'],
  ]),
)('nothing is lost while %s is made to %s', async (name, mode) => {
  await underLoad(() => breaking({ [name]: mode }))
})

test('nothing is lost while databases carry out queries and lose the replies', async () => {
  await underLoad(() => breaking({ CONTROL_DB: 'lose replies', MERCHANT_DB: 'lose replies', ORDER_DB: 'lose replies' }))
})

test('a request in flight ends under the routes that it began with, whatever is published meanwhile', async () => {
  const publish = (version) =>
    Promise.all([
      stack.admin(
        'PUT',
        '/api/routes/test',
        routes(`AddRequestHeader=X-Version,${version}`, `AddResponseHeader=X-Version,${version}`),
      ),
      stack.admin('PUT', '/api/rules/gateway/flow', [
        { resource: 'open', count: 10_000 + version, grade: version % 2 },
      ]),
    ])
  await publish(0)
  await realWait(2000, 'every gateway gets its 2 s to learn of it')
  const { signedIn } = await underLoad(async () => {
    const slow = []
    for (let version = 1; version <= 10; version++) {
      slow.push(call('GET', `${urlOf(version)}/open/slow-${version}?delay=1500`))
      expect(statusesOf(await publish(version))).toEqual({ 200: 2 })
      await realWait(400, 'the versions are spread over the load')
    }
    const answers = await Promise.all(slow)
    const began = answers.map(
      ({ json }) => upstream.received.findLast(({ url }) => url === json.url).headers['x-version'],
    )
    expect(answers.map(({ headers }) => headers['x-version'])).toEqual(began)
    expect(new Set(began).size).toBeGreaterThan(2)
  })
  expect(statusesOf(signedIn)).toEqual({ 200: signedIn.length })
})
