import { afterEach, describe, expect, test } from 'vitest'
import { withSwitches } from '../support/faults.ts'
import { tellInterposer } from '../support/fixtures.ts'
import { times } from '../support/http.ts'
import { machineToken, nacos } from '../support/nacos.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ arrange: withSwitches })
const database = (mode) => tellInterposer(stack, { CONTROL_DB: mode }, 'faults')
const statusFor = async ({ token }) => (await stack.call('GET', '/_admin/api/routes', { token })).status
const config = (name) => `/api/configs/public/STORES/${name}`
const versionsOf = async (name) =>
  (await stack.admin('GET', `${config(name)}/history`)).json.history.map(({ version }) => version)
const hub = async () =>
  (await stack.miniflare.getDurableObjectNamespace('CONFIG_HUB', 'breakwater-control')).getByName('hub')
const DAY_MS = 86_400_000

afterEach(() => database('pass'))

async function workingToken() {
  const token = await machineToken(stack, ['admin:read'])
  expect(await statusFor(token)).toBe(200)
  return token
}

describe('a revoked machine token stops working', () => {
  const isKnown = async ({ id }) => {
    const [{ digest }] = await stack.query('control', 'select digest from machine_tokens where id = ?', id)
    return (await (await hub()).identify(digest)) !== null
  }

  test.each([
    ['lose each write once', 200],
    ['lose write replies', 500],
  ])('when the database is made to %s', async (mode, status) => {
    const token = await workingToken()
    await database(mode)
    expect((await stack.admin('DELETE', `/api/tokens/${token.id}`)).status).toBe(status)
    expect(await isKnown(token)).toBe(false)
  })

  test('behind 2,000 newer ones, which do not hide it from the list', async () => {
    const token = await workingToken()
    await stack.query(
      'control',
      `with recursive n(i) as (select 1 union all select i + 1 from n where i < 2001)
       insert into machine_tokens (id, name, digest, scopes, created_at, revoked_at)
       select 'dead' || i, 'dead', 'dead' || i, '[]', ?1, ?1 from n`,
      Date.now() + 1,
    )
    expect((await stack.admin('GET', '/api/tokens')).json.tokens.map(({ id }) => id)).toContain(token.id)
    expect((await stack.admin('DELETE', `/api/tokens/${token.id}`)).json.id).toBe(token.id)
    expect(await isKnown(token)).toBe(false)
  })
})

test('the hub learns of writes that nobody told it about', async () => {
  const token = await workingToken()
  const { headers } = await stack.admin('PUT', config('late'), 'early')
  await stack.query('control', 'update machine_tokens set revoked_at = ? where id = ?', Date.now(), token.id)
  await stack.query('control', "update configs set content = 'late', md5 = 'late', version = 2 where data_id = 'late'")
  await stack.query(
    'control',
    `insert into config_history (namespace, group_name, data_id, version, operation, type, author, created_at, content)
     values ('public', 'STORES', 'late', 2, 'update', 'text', 'admin', ?, 'late')`,
    Date.now(),
  )
  await expect.poll(() => statusFor(token), { timeout: 20_000, interval: 200 }).toBe(401)
  const key = { namespace: 'public', group: 'STORES', dataId: 'late' }
  await expect.poll(async () => (await (await hub()).digests([key]))[0]).toBe('late')
  expect((await stack.admin('PUT', config('late'), 'stale', { 'if-match': headers.etag })).status).toBe(409)
})

describe('after a write that failed, the hub goes by what is stored', () => {
  test.each([
    ['refuse writes', 'before'],
    ['lose write replies', 'after'],
  ])('when the database is made to %s', async (mode, content) => {
    const path = config(content)
    await stack.admin('PUT', path, 'before')
    await database(mode)
    await stack.admin('PUT', path, 'after')
    await database('pass')
    const stored = (await stack.admin('GET', path)).json
    expect(stored.content).toBe(content)
    expect((await stack.admin('PUT', path, 'next', { 'if-match': stored.md5 })).json.version).toBe(stored.version + 1)
  })
})

test('a config whose reply is lost is published once', async () => {
  await database('lose each write once')
  for (const [method, body, version] of [
    ['PUT', 'one', 1],
    ['PUT', 'two', 2],
    ['DELETE', undefined, 3],
  ])
    expect((await stack.admin(method, config('once'), body)).json).toMatchObject({ applied: true, version })
  expect(await versionsOf('once')).toEqual([3, 2, 1])
  expect((await machineToken(stack, ['config:read'])).token).toMatch(/^bwm_/)
  expect(
    (await nacos(stack, 'POST', '/console/namespaces', { customNamespaceId: 'once', namespaceName: 'n' })).text,
  ).toBe('true')
  expect((await nacos(stack, 'DELETE', '/console/namespaces', { namespaceId: 'once' })).text).toBe('true')
  expect(await stack.query('control', "select action from changes where subject like '%config:read%'")).toHaveLength(1)
})

test('reading about an application stores nothing', async () => {
  await times(5, (n) => stack.admin('GET', `/api/rules/unheard-of-${n}/flow`))
  await stack.publish(['rules/written/flow', [{ resource: 'r', count: 1 }]])
  const kv = await stack.miniflare.getKVNamespace('SNAPSHOTS', 'breakwater-control')
  const keys = async () => (await kv.list()).keys.map(({ name }) => name)
  await expect.poll(keys).toContain('snapshot/written')
  expect(await keys()).toEqual(['snapshot/gateway', 'snapshot/written'])
})

describe('retention', () => {
  const tidy = (daysAhead) =>
    times(2, async (n) => {
      const worker = await stack.miniflare.getWorker(['breakwater-control', 'breakwater-merchant'][n])
      const scheduledTime = new Date(Date.now() + daysAhead * DAY_MS)
      expect((await worker.scheduled({ scheduledTime })).outcome).toBe('ok')
    })
  const counts = async () => ({
    ...(
      await stack.query(
        'control',
        `select (select count(*) from config_history where data_id in ('kept', 'gone')) as history,
           (select count(*) from changes) as changes,
           (select count(*) from machine_tokens where revoked_at is not null) as revoked`,
      )
    )[0],
    ...(await stack.query('merchant', 'select count(*) as audit from audit_log'))[0],
  })

  test('deletes nothing until it is set, and then only what is past it', async () => {
    for (const content of ['1', '2', '3']) await stack.admin('PUT', config('kept'), content)
    await stack.admin('PUT', config('gone'), '1')
    await stack.admin('DELETE', config('gone'))
    await stack.admin('DELETE', `/api/tokens/${(await workingToken()).id}`)
    await stack.query(
      'merchant',
      "insert into audit_log (id, created_at, actor, action, subject) values (?, ?, 'a', 'signed_in', 'a')",
      Date.now().toString(16).padStart(12, '0').replace(/^.{8}/, '$&-'),
      Date.now(),
    )
    const before = await counts()
    expect(Math.min(...Object.values(before))).toBeGreaterThan(0)
    await tidy(10_000)
    expect(await counts()).toEqual(before)

    const days = { configHistoryDays: 30, changesDays: 30, revokedTokensDays: 30, auditLogDays: 60 }
    expect((await stack.admin('PUT', '/api/retention', { changesDays: 0 })).status).toBe(422)
    await stack.publish(['retention', days])
    await tidy(29)
    expect(await counts()).toEqual(before)
    await tidy(31)
    expect(await counts()).toEqual({ history: 1, changes: 0, revoked: 0, audit: before.audit })
    await tidy(61)
    expect((await counts()).audit).toBe(0)

    expect((await stack.admin('PUT', config('kept'), '4')).json.version).toBe(4)
    const where = { group: 'STORES', dataId: 'kept' }
    const { json } = await nacos(stack, 'GET', '/cs/history', { ...where, search: 'accurate' })
    expect([json.totalCount, json.pageItems.length]).toEqual([2, 2])
    expect((await nacos(stack, 'GET', '/cs/history', { ...where, nid: json.pageItems[1].id })).status).toBe(200)
    expect((await stack.admin('GET', '/api/routes')).status).toBe(200)
  })

  test('counts from when a version was replaced, and spares one that a worker runs on', async () => {
    await stack.publish(['retention', { configHistoryDays: 30 }])
    for (const name of ['old', 'used'])
      for (const content of ['1', '2', '3']) await stack.admin('PUT', config(name), content)
    const age = "update config_history set created_at = 1 where data_id = 'used' or (data_id = 'old' and version < 3)"
    await stack.query('control', age)
    await (await hub()).accept('bundle', [1], { keys: [{ namespace: 'public', group: 'STORES', dataId: 'used' }] })
    await tidy(0)
    expect([await versionsOf('old'), await versionsOf('used')]).toEqual([
      [3, 2],
      [3, 1],
    ])
  })
})
