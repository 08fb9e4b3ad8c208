import { createHash } from 'node:crypto'
import { strToU8, unzipSync, zipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { times, useUpstream } from '../support/http.ts'
import { configClient, machineToken, nacos, publishConfig } from '../support/nacos.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'
import { realWait } from '../support/time.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true })

const md5 = (text) => createHash('md5').update(text).digest('hex')
const publish = (params, headers) => publishConfig(stack, params, headers)
const read = (dataId, more) => nacos(stack, 'GET', '/cs/configs', { dataId, group: 'DEFAULT_GROUP', ...more })

function listen(entries, headers = { 'long-pulling-timeout': '30000' }) {
  const body = new URLSearchParams({
    'Listening-Configs': entries.map((entry) => `${entry.join('\x02')}\x01`).join(''),
  }).toString()
  return nacos(
    stack,
    'POST',
    '/cs/configs/listener',
    {},
    { body, headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers } },
  )
}

describe('the unmodified Node client', () => {
  test('publishes, reads and removes, byte for byte and by namespace', async () => {
    const [client, elsewhere] = [configClient(stack), configClient(stack, { namespace: 'staging' })]
    const content = ' 价格=1+1 & 50%\r\n\n'
    await client.publishSingle('note', 'G', content)
    expect([await client.getConfig('note', 'G'), await elsewhere.getConfig('note', 'G')]).toEqual([content, null])
    await client.remove('note', 'G')
    expect(await client.getConfig('note', 'G')).toBeNull()
  })

  test('hears each change through a long poll, and does not spin meanwhile', async () => {
    await publish({ dataId: 'live.yml', tenant: 'staging', content: 'n: 1' })
    const heard = []
    configClient(stack, { namespace: 'staging' }).subscribe({ dataId: 'live.yml', group: 'DEFAULT_GROUP' }, (content) =>
      heard.push(content),
    )
    await expect.poll(() => heard).toEqual(['n: 1'])
    await realWait(500, 'a client that spins would do so now')
    await publish({ dataId: 'live.yml', tenant: 'staging', content: 'n: 2' })
    await expect.poll(() => heard, { timeout: 1000 }).toEqual(['n: 1', 'n: 2'])
    await nacos(stack, 'DELETE', '/cs/configs', { dataId: 'live.yml', group: 'DEFAULT_GROUP', tenant: 'staging' })
    await expect.poll(() => heard, { timeout: 1000 }).toEqual(['n: 1', 'n: 2', null])
    expect(stack.logs.filter((line) => line.includes('/listener')).length).toBeLessThan(6)
  })

  test('learns that a publish was refused, and its retries are slowed and cost no D1 read', async () => {
    await read('warm')
    // With the table out of the way, any read of it would be a 500.
    await stack.query('control', 'alter table machine_tokens rename to hidden')
    const before = stack.logs.length
    await expect(
      configClient(stack, { password: 'wrong', requestTimeout: 1000 }).publishSingle('a', 'G', 'x'),
    ).rejects.toThrow()
    const others = await times(20, (index) => read('warm', { password: `guess-${index}` }))
    await stack.query('control', 'alter table hidden rename to machine_tokens')
    expect(new Set(others.map(({ status }) => status))).toEqual(new Set([403]))
    expect(stack.logs.length - before).toBeLessThan(50)
  })
})

describe('a long poll', () => {
  test('answers at once for what differs, in the spelling that was asked', async () => {
    await publish({ dataId: 'a', content: 'one' })
    const entries = [
      ['a', 'DEFAULT_GROUP', md5('one')],
      ['a', 'DEFAULT_GROUP', 'stale', 'public'],
      ['absent', 'G', ''],
      ['gone', 'G', 'stale'],
    ]
    expect((await listen(entries)).text).toBe('a%02DEFAULT_GROUP%02public%01gone%02G%01\n')
    expect((await listen(entries.slice(0, 1), {})).text).toBe('')
  })

  test('is held, and not woken by other configs', async () => {
    let answer
    const held = listen([['b', 'DEFAULT_GROUP', '']]).then(({ text }) => (answer = text))
    await realWait(200, 'nothing shows that the poll has reached the hub')
    await publish({ dataId: 'a', content: 'two' })
    await realWait(300, 'a poll that was woken would answer now')
    expect(answer).toBeUndefined()
    await publish({ dataId: 'b', content: 'new' })
    expect(await held).toBe('b%02DEFAULT_GROUP%01\n')
  })
})

test.each([
  [{ dataId: 'x.yml', content: 'a: 1\n b: [' }, 'Line 1: Invalid YAML'],
  [{ dataId: 'x', type: 'json', content: '{"a": 1,\n}' }, 'Line 2: Invalid JSON'],
  [{ dataId: 'x.properties', content: 'a=1\nb=\\u12' }, 'Line 2: Invalid properties'],
  [{ dataId: 'x', content: ' ' }, 'blank'],
  [{ dataId: '../x', content: 'a' }, 'dataId: Must be'],
  [{ dataId: 'x', content: 'a'.repeat(1024 * 1024 + 1) }, 'over the limit'],
  [
    { dataId: 'gateway-flow-rules', group: 'SENTINEL_GROUP', content: '[{"resource":"a","count":-1}]' },
    'Rule 0, count',
  ],
])('bad content %# is 400 with its cause, and is not stored', async (params, cause) => {
  expect(await publish(params)).toMatchObject({ status: 400, text: expect.stringContaining(cause) })
  expect((await read(params.dataId, { group: params.group ?? 'DEFAULT_GROUP' })).status).not.toBe(200)
})

test('of simultaneous compare-and-sets, one wins', async () => {
  await publish({ dataId: 'cas', content: '0' }, { casMd5: 'anything, as it is missing' })
  const answers = await times(6, (index) => publish({ dataId: 'cas', content: `${index + 1}` }, { casMd5: md5('0') }))
  expect(answers.map(({ text }) => text.slice(0, 16)).sort()).toEqual([...Array(5).fill('Cas publish fail'), 'true'])
  const { text, headers } = await read('cas')
  expect([text, headers['content-md5']]).toEqual([
    `${answers.findIndex(({ status }) => status === 200) + 1}`,
    md5(text),
  ])
})

test('history names the author, and gives a diff and a rollback', async () => {
  const { token } = await machineToken(stack, ['config:write'])
  await publish({ dataId: 'app.yml', content: 'a: 1\nb: 2\n' })
  await publish({ dataId: 'app.yml', content: 'a: 1\nb: 3\n', password: token })
  const admin = (method, path, body, headers) =>
    stack.admin(method, `/api/configs/public/DEFAULT_GROUP/app.yml${path}`, body, headers)
  const key = { dataId: 'app.yml', group: 'DEFAULT_GROUP' }

  const { pageItems, totalCount } = (await nacos(stack, 'GET', '/cs/history', { ...key, search: 'accurate' })).json
  expect([totalCount, pageItems]).toMatchObject([
    2,
    [
      { opType: 'U', srcUser: 'config:write' },
      { opType: 'I', srcUser: 'admin' },
    ],
  ])
  expect((await nacos(stack, 'GET', '/cs/history', { ...key, nid: pageItems[0].id })).json.content).toBe('a: 1\nb: 2\n')
  expect((await admin('GET', '/diff?from=1')).text).toBe(
    '--- version 1\n+++ version 2\n@@ -1,2 +1,2 @@\n a: 1\n-b: 2\n+b: 3\n',
  )

  expect((await admin('POST', '/rollback', { version: 1 }, { 'if-match': '"stale"' })).json.code).toBe('edit_conflict')
  expect((await admin('POST', '/rollback', { version: 1 })).json.version).toBe(3)
  expect(await read('app.yml')).toMatchObject({ text: 'a: 1\nb: 2\n', headers: { 'config-type': 'yaml' } })
  expect((await nacos(stack, 'GET', '/cs/configs', { search: 'blur', dataId: 'a*.y*' })).json).toMatchObject({
    totalCount: 1,
    pageItems: [key],
  })
})

test('Sentinel rules published through Nacos take effect, and the last of a quick run reaches KV', async () => {
  await stack.publish(['routes/test', routeFile([route('api', upstream.url)])])
  const rules = (count) =>
    publish({
      dataId: 'gateway-gw-flow-rules',
      group: 'SENTINEL_GROUP',
      content: JSON.stringify([{ resource: 'api', count }]),
    })
  expect([(await rules(5)).text, (await rules(0)).text]).toEqual(['true', 'true'])
  expect((await stack.call('GET', '/api/x')).status).toBe(429)
  const kv = await stack.miniflare.getKVNamespace('SNAPSHOTS', 'breakwater-control')
  await expect.poll(async () => (await kv.get('snapshot/gateway', 'json')).rules['gw-flow'][0]?.count).toBe(0)
})

describe('zip files and clones', () => {
  const namesIn = async (namespace) =>
    (await stack.admin('GET', `/api/configs/${namespace}`)).json.configs.map(
      ({ group, dataId }) => `${group}/${dataId}`,
    )
  const zipOf = (files) =>
    zipSync(
      Object.fromEntries(
        Object.entries(files).map(([name, text]) => [name, typeof text === 'string' ? strToU8(text) : text]),
      ),
    )

  async function importInto(namespace, zip, policy = '') {
    await nacos(stack, 'POST', '/console/namespaces', { customNamespaceId: namespace, namespaceName: namespace })
    const body = new FormData()
    body.set('file', new Blob([zip]), 'configs.zip')
    const query = new URLSearchParams({ import: 'true', namespace, policy, accessToken: stack.secrets.adminToken })
    return (await fetch(`${stack.url}/nacos/v1/cs/configs?${query}`, { method: 'POST', body })).json()
  }

  test.each(['export', 'exportV2'])('what %s gives imports again', async (form) => {
    await publish({ tenant: 'source', dataId: 'db.yml', content: 'url: 数据库\r\n', appName: 'shop' })
    await publish({ tenant: 'source', group: 'G', dataId: 'note', content: 'hi' })
    const { bytes } = await nacos(stack, 'GET', '/cs/configs', { [form]: 'true', tenant: 'source' })
    expect(Object.keys(unzipSync(bytes))).toEqual([
      'DEFAULT_GROUP/db.yml',
      'G/note',
      form === 'export' ? '.meta.yml' : '.metadata.yml',
    ])
    expect((await importInto(form, bytes)).data).toEqual({ succCount: 2, skipCount: 0 })
    expect((await read('db.yml', { tenant: form, show: 'all' })).json).toMatchObject({
      content: 'url: 数据库\r\n',
      type: 'yaml',
      appName: 'shop',
    })
  })

  test('a clash aborts, is skipped or is overwritten', async () => {
    const zip = zipOf({ 'G/new': 'new', 'G/note': 'changed' })
    const noteAfter = async (policy) => [
      (await importInto('export', zip, policy)).data.succCount,
      (await read('note', { tenant: 'export', group: 'G' })).text,
    ]
    expect([await noteAfter('ABORT'), await noteAfter('SKIP'), await noteAfter('OVERWRITE')]).toEqual([
      [0, 'hi'],
      [1, 'hi'],
      [2, 'changed'],
    ])
  })

  test('a folder that was zipped again by hand, with UTF-16 in it, imports the same', async () => {
    const zip = zipOf({
      'export/': '',
      'export/G/a.yml': Buffer.from('\uFEFFa: é', 'utf16le'),
      'export/.DS_Store': 'x',
      '__MACOSX/export/._G': 'x',
    })
    await importInto('rezipped', zip)
    expect((await read('a.yml', { tenant: 'rezipped', group: 'G' })).text).toBe('a: é')
  })

  const lying = zipOf({ 'G/bomb': new Uint8Array(50_000_000).fill(97) })
  for (const at of [22, lying.length - 22 - 46 - 'G/bomb'.length + 24])
    new DataView(lying.buffer).setUint32(at, 10, true)

  test.each([
    ['a config that is invalid', zipOf({ 'G/good': 'a', 'G/bad.json': '{' }), 100_003, 'G/bad.json: Line 1'],
    ['a code page', zipOf({ 'G/good': 'a', 'G/gbk': Uint8Array.of(0xc4, 0xe3) }), 100_004, 'G/gbk, line 1'],
    ['a path that climbs', zipOf({ 'G/good': 'a', '../x': 'a' }), 100_004, '../x is not named'],
    [
      'metadata without a type',
      zipOf({ 'G/good': 'a', '.metadata.yml': 'metadata:\n- {dataId: good, group: G}' }),
      100_002,
      'metadata[0].type',
    ],
    ['an entry that is too large', zipOf({ 'G/big': new Uint8Array(2_000_000) }), 100_004, 'larger than'],
    ['an entry that lies about its size', lying, 100_004, 'not the size'],
    ['no zip at all', strToU8('hello'), 100_004, 'not a zip'],
  ])('with %s, nothing is imported', async (_name, zip, code, cause) => {
    expect(await importInto('refused', zip)).toMatchObject({ code, message: expect.stringContaining(cause) })
    expect(await namesIn('refused')).toEqual([])
  })

  test('500 configs go in at once', async () => {
    const zip = zipOf(Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`G/c${index}.yml`, `n: ${index}`])))
    expect((await importInto('many', zip)).data.succCount).toBe(500)
  })

  test('a namespace is cloned whole or not at all', async () => {
    const clone = (policy) => stack.admin('POST', '/api/namespaces/source/clone', { to: 'copy', policy })
    await publish({ tenant: 'copy', group: 'G', dataId: 'note', content: 'mine' })
    expect([(await clone()).status, await namesIn('copy')]).toEqual([409, ['G/note']])
    expect([(await clone('SKIP')).status, await namesIn('copy')]).toEqual([200, ['DEFAULT_GROUP/db.yml', 'G/note']])
    const { data } = (await nacos(stack, 'GET', '/console/namespaces')).json
    expect([data[0], data.find(({ namespace }) => namespace === 'copy')]).toMatchObject([
      { namespace: '', type: 0 },
      { configCount: 2, type: 2 },
    ])
  })
})

describe('a machine token', () => {
  const attempts = {
    'read config': (password) => read('a', { password }),
    'write config': (password) => publish({ dataId: 'scoped', content: 'x', password }),
    'write staging': (password) => publish({ dataId: 'scoped', tenant: 'staging', content: 'x', password }),
    'read registry': (password) => nacos(stack, 'GET', '/ns/service/list', { password }),
    'read routes': (password) => read('test', { group: 'GATEWAY_ROUTES', password }),
    'write routes': (password) => publish({ dataId: 'scoped', group: 'GATEWAY_ROUTES', content: '[]', password }),
    'read metrics': (token) => stack.call('GET', '/_admin/api/metrics/gateway', { token }),
    'set rules by GET': (token) => stack.call('GET', '/_admin/sentinel/x/setRules?type=flow', { token }),
    'make tokens': (token) =>
      stack.call('POST', '/_admin/api/tokens', { token, body: { name: 'x', scopes: ['admin:write'] } }),
  }

  test.each([
    [['config:read'], undefined, ['read config']],
    [['config:write'], undefined, ['read config', 'write config', 'write staging']],
    [['config:write', 'registry:read'], ['staging'], ['write staging']],
    [['registry:write'], undefined, ['read registry']],
    [['admin:read'], undefined, ['read config', 'read registry', 'read routes', 'read metrics']],
    [['admin:write'], undefined, Object.keys(attempts)],
  ])('with %j in %j may %j', async (scopes, namespaces, allowed) => {
    const { token } = await machineToken(stack, scopes, namespaces)
    const statuses = await Promise.all(Object.values(attempts).map(async (attempt) => (await attempt(token)).status))
    expect(statuses.map((status) => (status < 300 ? 'ok' : status))).toEqual(
      Object.keys(attempts).map((name) => (allowed.includes(name) ? 'ok' : 403)),
    )
  })

  test('without the admin scope does not find routes in a search or an export', async () => {
    const { token: password } = await machineToken(stack, ['config:read'])
    expect(
      (await nacos(stack, 'GET', '/cs/configs', { search: 'blur', group: 'GATEWAY*', password })).json.totalCount,
    ).toBe(0)
  })

  test('logs in, is stored hashed, is never logged, and stops working once revoked', async () => {
    const { token, id } = await machineToken(stack, ['config:read'])
    const { accessToken } = (await nacos(stack, 'POST', '/auth/users/login', { password: token })).json
    const status = async () => (await read('a', { password: '', accessToken })).status
    expect(await status()).toBe(200)
    expect(
      JSON.stringify([
        await stack.query('control', 'select * from machine_tokens'),
        stack.logs,
        (await stack.admin('GET', '/api/tokens')).json,
      ]),
    ).not.toContain(token)
    await stack.admin('DELETE', `/api/tokens/${id}`)
    await stack.clock.skip(5000)
    expect(await status()).toBe(403)
  })
})
