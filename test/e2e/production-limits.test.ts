import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { Meter } from '../../bench/meter.ts'
import { bundleDirOf, WORKERS } from '../../cli/workers.ts'
import { useUpstream } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { route, routeFile } from '../support/routes.ts'
import { expectBooksToAgree, runTimers } from '../support/shop.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { realWait } from '../support/time.ts'

// Cloudflare enforces these limits and local workerd does not, so they are counted.

const MAX_INVOCATIONS = 32
const MAX_QUERIES = 1000

const meter = new Meter()
const upstream = useUpstream()
const stack = useStack({
  clock: true,
  fresh: true,
  onLog: (message) => meter.hear(message),
  arrange(workers) {
    workers.gateway.serviceBindings.SERVICE_FAILING = 'failing'
    for (const worker of Object.values(workers)) meter.attach(worker, { bindingCalls: true })
    return [
      { name: 'failing', modules: true, script: 'export default { fetch: () => new Response("", { status: 500 }) }' },
    ]
  },
})
let token
let api

beforeAll(async () => {
  token = (await accessTokens(stack, 'owner')).owner
  api = shopApi(stack, token)
})

/** Everything that one request sets off in any worker, background work included, against what one may. */
async function expectWithinLimits(request) {
  // An idle isolate checks its version first, which is the costlier way.
  await stack.clock.skip(1700)
  const from = stack.clock.now()
  const result = await request()
  await realWait(700, 'metrics are sent by a timer, 500 ms after the request')
  const used = { invocations: 1 + meter.count('binding call', from), queries: meter.count('D1 query', from) }
  expect(used.invocations, JSON.stringify(used)).toBeGreaterThan(1)
  expect(used.invocations).toBeLessThanOrEqual(MAX_INVOCATIONS)
  expect(used.queries).toBeLessThanOrEqual(MAX_QUERIES)
  return result
}

test('the largest import, its export, and an order of 100 lines on cold workers', { timeout: 180_000 }, async () => {
  const file = `sku,name,price,stock\n${Array.from({ length: 100_000 }, (_, row) => `L${row},Oar,1,9\n`).join('')}`
  const { id, rows } = await expectWithinLimits(() => api('POST', '/product/import', file))
  expect(rows).toBe(100_000)
  const { applied } = await expectWithinLimits(() => api('POST', `/product/import/${id}/run`))
  const exported = await expectWithinLimits(() => stack.call('GET', '/api/product/export', { token }))
  expect(exported.text.split('\n').length).toBeGreaterThan(applied)

  const products = await stack.query('merchant', "select id from products where sku like 'L%' and stock = 9 limit 100")
  await stack.restart()
  const items = products.map(({ id: productId }) => ({ productId, quantity: 1 }))
  expect((await expectWithinLimits(() => api('POST', '/order', { items }))).items).toHaveLength(100)
})

test('a sign-in and the home page, counted as if they were one request', async () => {
  await stack.restart()
  await expectWithinLimits(() => backOfficeVisitor(stack, 'owner'))
})

test('the largest import of users, with an invitation for each', async () => {
  const file = `username,email\n${Array.from({ length: 5000 }, (_, n) => `u${n},u${n}@example.com\n`).join('')}`
  const { id } = await expectWithinLimits(() => api('POST', '/user/import', file))
  const taken = () =>
    stack.query('sso', 'select max(serial) as sent, (select count(*) from outbox) as waiting from kept_mail')
  await expectWithinLimits(async () => {
    await api('POST', `/user/import/${id}/run`)
    await expect.poll(taken, { timeout: 30_000 }).toEqual([{ sent: 144, waiting: 1500 - 144 }])
  })
})

test('the timers, with more drafts and unpaid orders than one run takes', async () => {
  const [{ merchant_id }] = await stack.query('order', 'select merchant_id from orders limit 1')
  await stack.query(
    'order',
    `insert into orders (id, merchant_id, status, number, total, currency, placed_by, request_digest, status_at, created_at)
     with recursive n(i) as (select 1 union all select i + 1 from n where i < 8000)
     select 'old-' || i, ?, iif(i % 2, 'pending', 'reserving'), iif(i % 2, 100000 + i, null), 0, 'USD', 'test', '', 0, 0 from n`,
    merchant_id,
  )
  const left = async () =>
    (
      await stack.query(
        'order',
        "select count(*) as n from orders where id like 'old-%' and (status <> 'cancelled' or owes_stock)",
      )
    )[0].n
  const inventoryCalls = () => meter.events.filter(({ subject }) => subject === 'INVENTORY.fetch').length
  const before = inventoryCalls()
  expect(await expectWithinLimits(() => runTimers(stack, 0))).toBe('ok')
  expect(await left()).toBe(2000)
  // In production each of these can take long enough for both workers to check their version and report metrics.
  expect(7 * (inventoryCalls() - before)).toBeLessThan(MAX_INVOCATIONS)
  await runTimers(stack, 0)
  expect(await left()).toBe(0)
  await expectBooksToAgree(stack)
})

test('a route that retries and falls back as often as it may', async () => {
  const retrying = (id, ...more) => route(id, 'lb://failing', ...more, 'Retry=20')
  const fallback = { name: 'CircuitBreaker', args: { name: 'b', fallbackUri: 'forward:/second', statusCodes: 500 } }
  await stack.publish(['routes/test', routeFile([retrying('first', fallback), retrying('second')])])
  expect((await expectWithinLimits(() => stack.call('GET', '/first'))).status).toBe(500)
})

test('500 configs published together, and then cloned', async () => {
  const configs = Array.from({ length: 500 }, (_, index) => ({
    key: { namespace: 'public', group: 'MANY', dataId: `${index}.yml` },
    content: `n: ${index}`,
  }))
  expect((await expectWithinLimits(() => stack.admin('POST', '/api/configs', { configs }))).status).toBe(200)
  const cloned = await expectWithinLimits(() =>
    stack.admin('POST', '/api/namespaces/public/clone', { to: 'copy', group: 'MANY' }),
  )
  expect(cloned.json.written).toHaveLength(500)
})

test('a burst of changes writes no KV key twice in a second', async () => {
  const from = stack.clock.now()
  const writes = () => meter.events.filter(({ kind, at }) => kind === 'KV write' && at >= from)
  let count = 0
  const writesAfterAChange = async () => {
    const rules = [{ resource: 'r', count: count++ }]
    await stack.publish(['rules/gateway/flow', rules], ['rules/order/flow', rules])
    return writes().length
  }
  await expect.poll(writesAfterAChange, { interval: 100, timeout: 30_000 }).toBeGreaterThanOrEqual(8)
  for (const sameKey of Map.groupBy(writes(), ({ subject }) => subject).values())
    for (const [index, { at }] of sameKey.slice(1).entries())
      expect(at - sameKey[index].at).toBeGreaterThanOrEqual(1000)
})

test('a stored password hash costs no more than production allows, in work or in memory', async () => {
  const hashes = await stack.query('sso', 'select password_hash as hash from credentials')
  expect(hashes.length).toBeGreaterThan(0)
  for (const { hash } of hashes) {
    const [kind, N, r, p] = hash.split('$')
    expect([kind, N * r * p <= 2 ** 20, 128 * N * r < 32 * 2 ** 20]).toEqual(['scrypt', true, true])
  }
})

test("an upstream's answer is kept out of the zone's cache", async () => {
  await stack.publish(['routes/test', routeFile([route('files', upstream.url)])])
  await stack.call('GET', '/files/invoice.pdf')
  // This is how the runtime passes `cache: 'no-store'` on.
  expect(upstream.last.headers).toMatchObject({ 'cache-control': 'no-cache', pragma: 'no-cache' })
})

test("the gateway's bundle has no file parser, ORM, page or JWT library", () => {
  const sourcesOf = (worker) => JSON.parse(readFileSync(join(bundleDirOf(worker), 'index.js.map'), 'utf8')).sources
  const isHeavy = (source) =>
    /node_modules\/(yaml|drizzle-orm|hono|jose|csv-parse|jsonc-parser)\/|shared\/pages\//.test(source)
  expect(WORKERS.filter((worker) => !sourcesOf(worker).some(isHeavy))).toEqual(['gateway'])
})
