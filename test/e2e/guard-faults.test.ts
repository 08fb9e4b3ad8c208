import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { hotCell } from '#shared/guard/plan/hot-steps.ts'
import { interposeGuard, tellInterposer } from '../support/fixtures.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true, copies: 3, arrange: (workers) => [interposeGuard(workers)] })
let turn = 0

const get = (path) => call('GET', stack.urls[turn++ % 3] + path)
const burst = async (count, path) => statusesOf(await times(count, () => get(path)))

async function guardObjects() {
  const ids = await stack.miniflare.listDurableObjectIds('GuardObject', 'breakwater-control')
  return ids.map((id) => ({ id }))
}

beforeAll(async () => {
  const ids = ['flood', 'local', 'closed', 'quota', 'brief', 'broken']
  await stack.publish(
    ['routes/test', routeFile(ids.map((id) => route(id, upstream.url)))],
    [
      'rules/gateway/flow',
      [
        { resource: 'flood', count: 0 },
        { resource: 'local', count: 2 },
        { resource: 'closed', count: 100, failClosed: true },
      ],
    ],
    [
      'rules/gateway/gw-flow',
      [
        { resource: 'quota', count: 4, intervalSec: 3600 },
        { resource: 'brief', count: 5, intervalSec: 10 },
      ],
    ],
    ['rules/gateway/degrade', [{ resource: 'broken', grade: 2, count: 0, minRequestAmount: 1, timeWindow: 600 }]],
  )
  await burst(6, '/_admin/health')
})

test('a flood is refused without the object', async () => {
  const { messages: before } = await tellInterposer(stack)
  const startedAt = Date.now()
  for (let round = 0; round < 10; round++) expect(await burst(30, '/flood')).toEqual({ 429: 30 })
  expect((await tellInterposer(stack)).messages - before).toBeLessThanOrEqual(
    3 * Math.ceil((Date.now() - startedAt) / 1000 + 1),
  )
})

describe.each(['fail', 'hang'])('when objects %s', (mode) => {
  test('a rule is checked by each isolate, one that fails closed refuses, and both recover', async () => {
    await stack.publish(['guard/gateway', { deadlineMs: 500 }])
    onTestFinished(() => stack.publish(['guard/gateway', {}]))
    // Not as slowly as elsewhere, because a call to an object that hangs has to reach its deadline.
    await stack.clock.crawlFromNextSecond(3)
    await tellInterposer(stack, { mode })
    expect(await burst(12, '/local')).toEqual({ 200: 6, 429: 6 })
    const refused = await get('/closed')
    expect([refused.status, refused.json.code]).toEqual([503, 'guard_unavailable'])

    await tellInterposer(stack, { mode: 'pass' })
    await stack.clock.skip(2100)
    await stack.clock.crawlFromNextSecond()
    expect([await burst(12, '/local'), await burst(3, '/closed')]).toEqual([{ 200: 2, 429: 10 }, { 200: 3 }])
  })
})

test('a long window and an open breaker survive eviction and a restart', async () => {
  expect([await burst(3, '/quota'), await burst(1, '/broken?status=500')]).toEqual([{ 200: 3 }, { 500: 1 }])
  await stack.clock.settle()
  for (const object of await guardObjects()) await stack.evict('GuardObject', object)
  expect([await burst(3, '/quota'), await burst(3, '/broken')]).toEqual([{ 200: 1, 429: 2 }, { 503: 3 }])
  await stack.restart()
  expect([await burst(3, '/quota'), await burst(3, '/broken')]).toEqual([{ 429: 3 }, { 503: 3 }])
})

test('a rule keeps its state while it is published unchanged, and starts afresh once it changes', async () => {
  const open = { resource: 'broken', grade: 2, count: 0, minRequestAmount: 1, timeWindow: 600 }
  await stack.publish(['rules/gateway/degrade', [{ resource: 'another', timeWindow: 1, count: 1 }, open]])
  expect(await burst(3, '/broken')).toEqual({ 503: 3 })
  await stack.publish(['rules/gateway/degrade', [{ ...open, timeWindow: 601 }]])
  expect(await burst(3, '/broken')).toEqual({ 200: 3 })
})

test('an object deletes its storage once nothing in it matters', async () => {
  const name = hotCell('gateway/enforced', 'brief', 'string:$D')
  const tables = async () => {
    const storage = await stack.miniflare.unsafeGetDurableObjectStorage('breakwater-control', 'GuardObject', { name })
    return storage.exec("select name from sqlite_master where name = 'states'")
  }
  await get('/brief')
  expect(await tables()).toHaveLength(1)
  await expect.poll(tables, { timeout: 15_000, interval: 500 }).toEqual([])
})
