import { describe, expect, test } from 'vitest'
import { Upstream, useUpstream } from '../support/http.ts'
import { machineToken, nacos, namingClient } from '../support/nacos.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true })

const ns = (method, path, params) => nacos(stack, method, `/ns${path}`, params)
const register = (serviceName, port, more) => ns('POST', '/instance', { serviceName, ip: 'a.example', port, ...more })
const hostsOf = async (serviceName, more) => (await ns('GET', '/instance/list', { serviceName, ...more })).json.hosts
const healthOf = async (serviceName) => (await hostsOf(serviceName)).map(({ healthy }) => healthy)
const quick = (unhealthyMs, removeMs) => ({
  metadata: JSON.stringify({
    'preserved.heart.beat.interval': 200,
    'preserved.heart.beat.timeout': unhealthyMs,
    'preserved.ip.delete.timeout': removeMs,
  }),
})

test("Java's 1.4 client is never given an empty list when subscribed, since it would then poll only once a minute", async () => {
  const listedFor = async (version, udpPort) => {
    const headers = { 'user-agent': `Nacos-Java-Client:v${version}` }
    return (await nacos(stack, 'GET', '/ns/instance/list', { serviceName: 'late', udpPort }, { headers })).json.hosts
  }
  expect(await listedFor('1.4.8', 55_001)).toMatchObject([{ healthy: false, enabled: false, weight: 0 }])
  expect([await listedFor('1.4.8', 0), await listedFor('1.2.1', 55_001)]).toEqual([[], []])
  await register('late', 1)
  expect(await listedFor('1.4.8', 55_001)).toMatchObject([{ port: 1 }])
})

describe('the unmodified Node client', () => {
  test('registers, finds and deregisters, by group, cluster and namespace', async () => {
    const [client, elsewhere] = [await namingClient(stack), await namingClient(stack, { namespace: 'staging' })]
    await client.registerInstance('pay', { ip: 'a.example', port: 80, weight: 2.5, metadata: { zone: '东' } })
    await client.registerInstance('pay', { ip: 'b.example', port: 80, clusterName: 'EU' })
    await client.registerInstance('pay', { ip: 'c.example', port: 80 }, 'OTHER')
    const ipsOf = async (from, group, clusters) =>
      (await from.getAllInstances('pay', group, clusters, false)).map(({ ip }) => ip)

    expect((await client.getAllInstances('pay'))[0]).toMatchObject({
      ip: 'a.example',
      port: 80,
      weight: 2.5,
      healthy: true,
      metadata: { zone: '东' },
      instanceId: 'a.example#80#DEFAULT#DEFAULT_GROUP@@pay',
    })
    expect([
      await ipsOf(client),
      await ipsOf(client, undefined, 'EU'),
      await ipsOf(client, 'OTHER'),
      await ipsOf(elsewhere),
    ]).toEqual([['a.example', 'b.example'], ['b.example'], ['c.example'], []])
    await client.deregisterInstance('pay', { ip: 'a.example', port: 80 })
    expect([await ipsOf(client), await client.getServerStatus()]).toEqual([['b.example'], 'UP'])
  })

  test('hears of changes when subscribed, the last instance going too', async () => {
    const client = await namingClient(stack)
    let usable
    client.subscribe('feed', (hosts) => {
      usable = hosts.filter(({ healthy }) => healthy).map(({ port }) => port)
    })
    await register('feed', 1)
    await expect.poll(() => usable).toEqual([1])
    await ns('DELETE', '/instance', { serviceName: 'feed', ip: 'a.example', port: 1 })
    await expect.poll(() => usable).toEqual([])
    expect(await hostsOf('feed')).toEqual([])
  })

  test('comes back by its own beat after it has been lost', async () => {
    const client = await namingClient(stack)
    await client.registerInstance('lost', { ip: 'a.example', port: 80, weight: 3 })
    await ns('DELETE', '/instance', { serviceName: 'lost', ip: 'a.example', port: 80 })
    await expect
      .poll(() => hostsOf('lost'), { timeout: 15_000, interval: 250 })
      .toMatchObject([{ weight: 3, healthy: true }])
  })

  test('is refused without a token that may write there', async () => {
    const { token } = await machineToken(stack, ['registry:write'], ['staging'])
    const instance = { ip: 'a.example', port: 80 }
    await (await namingClient(stack, { password: token, namespace: 'staging' })).registerInstance('x', instance)
    for (const password of [token, 'wrong'])
      await expect((await namingClient(stack, { password })).registerInstance('x', instance)).rejects.toThrow()
    expect([await hostsOf('x'), await hostsOf('x', { namespaceId: 'staging' })]).toMatchObject([[], [instance]])
  })
})

describe('an ephemeral instance', () => {
  const beat = (serviceName) => ns('PUT', '/instance/beat', { serviceName, ip: 'a.example', port: 1 })

  test('turns unhealthy, is revived by a beat, and at last is removed', async () => {
    await stack.clock.crawlFromNextSecond()
    await register('fading', 1, quick(600, 2000))
    await stack.clock.skip(601)
    expect(await healthOf('fading')).toEqual([false])
    expect(await hostsOf('fading', { healthyOnly: true })).toEqual([])
    expect((await beat('fading')).json).toEqual({ clientBeatInterval: 200, code: 10_200, lightBeatEnabled: true })
    expect(await healthOf('fading')).toEqual([true])
    await stack.clock.skip(2001)
    expect(await healthOf('fading')).toEqual([])
    expect((await beat('fading')).json.code).toBe(20_404)
  })

  test('is neither lost nor marked dead by an eviction or a restart', async () => {
    await register('steady', 1, quick(1500, 20_000))
    for (const disturb of [() => stack.evict('RegistryObject', { name: 'public' }), () => stack.restart()]) {
      for (let beats = 0; beats < 4; beats++) await stack.clock.skip(450).then(() => beat('steady'))
      await disturb()
      expect(await healthOf('steady')).toEqual([true])
    }
  })

  test('stays drained while it beats', async () => {
    await register('drained', 1)
    const path = `/api/services/public/DEFAULT_GROUP@@drained/instances/${encodeURIComponent('a.example#1#DEFAULT')}`
    expect((await stack.admin('PATCH', path, { enabled: false })).json.enabled).toBe(false)
    await ns('PUT', '/instance/beat', { serviceName: 'drained', beat: JSON.stringify({ ip: 'a.example', port: 1 }) })
    expect(await hostsOf('drained')).toEqual([])
    await ns('PUT', '/instance', { serviceName: 'drained', ip: 'a.example', port: 1, enabled: true, weight: 7 })
    expect(await hostsOf('drained')).toMatchObject([{ weight: 7 }])
  })
})

test('a persistent instance is probed over HTTP, unless its cluster says not to', async () => {
  const other = await new Upstream().start()
  const persistent = (serviceName, { port }, more) =>
    register(serviceName, port, { ip: '127.0.0.1', ephemeral: false, ...more })
  await persistent('probed', upstream, { metadata: 'health.path=/ready' })
  await persistent('probed', other)
  await persistent('manual', upstream)
  const setHealth = () =>
    ns('PUT', '/health/instance', { serviceName: 'manual', ip: '127.0.0.1', port: upstream.port, healthy: false })
  expect((await setHealth()).status).toBe(400)
  await ns('PUT', '/cluster', { serviceName: 'manual', clusterName: 'DEFAULT', healthChecker: '{"type":"NONE"}' })
  expect((await setHealth()).text).toBe('ok')

  await other.stop()
  await expect.poll(() => healthOf('probed'), { timeout: 20_000 }).toEqual([true, false])
  expect([upstream.last.url, await healthOf('manual')]).toEqual(['/ready', [false]])
})

test('below its protect threshold a service lists every instance as healthy', async () => {
  await ns('POST', '/service', { serviceName: 'shielded', protectThreshold: 0.5 })
  for (const port of [1, 2, 3]) await register('shielded', port, { healthy: port < 3 })
  expect(await healthOf('shielded')).toEqual([true, true, false])
  await register('shielded', 2, { healthy: false })
  const { hosts, reachProtectionThreshold } = (
    await ns('GET', '/instance/list', { serviceName: 'shielded', healthyOnly: true })
  ).json
  expect([hosts.length, reachProtectionThreshold]).toEqual([3, true])
  expect((await ns('GET', '/service', { serviceName: 'shielded' })).json).toMatchObject({
    name: 'shielded',
    protectThreshold: 0.5,
    clusters: [{ name: 'DEFAULT' }],
  })
})

test('workers on bindings are services, and a bare IP is warned of', async () => {
  expect((await ns('GET', '/service/list', { pageNo: 1, pageSize: 100 })).json.doms).toEqual(
    expect.arrayContaining(['merchant', 'order', 'shielded']),
  )
  expect(await hostsOf('order')).toMatchObject([{ healthy: true, metadata: { binding: 'order' } }])
  const answers = [
    await register('bare', 1, { ip: '192.0.2.1' }),
    await register('bare', 2, { ip: '192.0.2.1', metadata: 'url=https://a.example' }),
  ]
  expect(answers.map(({ text, headers }) => [text, headers.warning])).toEqual([
    ['ok', expect.stringContaining('cannot fetch an IP address')],
    ['ok', undefined],
  ])
  const { services } = (await stack.admin('GET', '/api/services/public')).json
  expect(services.find(({ key }) => key === 'DEFAULT_GROUP@@bare').instances[0].warning).toContain('IP address')
})

test.each([
  ['POST', '/instance', { serviceName: 's', ip: 'a.example' }, 400, 'port: Is required'],
  ['POST', '/instance', { serviceName: 's', ip: 'a.example/x', port: 1 }, 400, 'ip: Must be a host name'],
  ['POST', '/instance', { serviceName: 's', ip: 'a', port: 1, weight: 10_001 }, 400, 'weight'],
  ['POST', '/instance', { serviceName: 's', ip: 'a', port: 1, metadata: '{' }, 400, 'metadata: Invalid JSON'],
  [
    'POST',
    '/instance',
    { serviceName: 's', ip: 'a', port: 1, ...quick(100, 100) },
    400,
    'beat interval must be shorter',
  ],
  [
    'POST',
    '/instance',
    { serviceName: 'shielded', ip: 'a', port: 1, ephemeral: false },
    400,
    'both ephemeral and persistent',
  ],
  ['PUT', '/instance', { serviceName: 'unknown', ip: 'a', port: 1 }, 400, 'no such service'],
  ['DELETE', '/service', { serviceName: 'shielded' }, 400, 'still has instances'],
  ['GET', '/instance', { serviceName: 'shielded', ip: 'a', port: 9 }, 404, 'no such instance'],
  ['GET', '/instance/list', { serviceName: 'shielded', password: '' }, 403, 'machine token'],
])('%s %s %j is %i', async (method, path, params, status, cause) => {
  expect(await ns(method, path, params)).toMatchObject({ status, text: expect.stringContaining(cause) })
})
