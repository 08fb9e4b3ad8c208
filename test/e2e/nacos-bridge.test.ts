import { status } from '@grpc/grpc-js'
import { describe, expect, onTestFinished, test } from 'vitest'
import { call } from '../support/http.ts'
import { machineToken, nacos, publishConfig } from '../support/nacos.ts'
import { addressWithGrpcPort, GrpcClient, payloadOf, useBridge } from '../support/nacos-grpc.ts'
import { background } from '../support/processes.ts'
import { breakwater } from '../support/server.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ clock: true })
const bridge = useBridge(stack)

const OK = { resultCode: 200, errorCode: 0, success: true }
const refused = (errorCode, text = '') => ({
  resultCode: 500,
  errorCode,
  success: false,
  message: expect.stringContaining(text),
})
const hostsOf = async (serviceName) => (await nacos(stack, 'GET', '/ns/instance/list', { serviceName })).json.hosts
const portsOf = async (serviceName) => (await hostsOf(serviceName)).map(({ port }) => port)
const beats = () => bridge.calls.filter((path) => path.endsWith('/beat')).length

// First, since a restart after the clock has been moved would let instances lapse by themselves.
describe('after a restart', () => {
  test('of Breakwater, connections go on as they were, and one that closed meanwhile loses its instance', async () => {
    const [client, leaver] = [await bridge.connect(), await bridge.connect()]
    await Promise.all([client.register('steady', 1), leaver.register('steady', 2), client.listen('steady')])
    await client.subscribe('steady')
    await stack.stop()
    leaver.close()
    expect(await client.ask('ConfigQueryRequest', { dataId: 'steady' })).toMatchObject(refused(500, 'does not answer'))
    await stack.start()

    await publishConfig(stack, { dataId: 'steady', content: 'a' })
    await expect.poll(() => client.pushes.map(({ dataId }) => dataId)).toContain('steady')
    await expect.poll(() => client.pushedPorts).toEqual([1])
  })

  test('of the bridge, instances have stayed, and belong to the connections that register them again', async () => {
    const before = await bridge.connect()
    await before.register('through', 1)
    await bridge.server.close()
    await expect.poll(() => before.endedWith).toBe(status.UNAVAILABLE)
    await bridge.start()
    expect(await portsOf('through')).toEqual([1])

    const after = await bridge.connect()
    await after.register('through', 1)
    after.close()
    await expect.poll(() => portsOf('through')).toEqual([])
  })
})

describe('instances', () => {
  test('are pushed to subscribers as they come, change and go with their connection', async () => {
    const [subscriber, provider] = [await bridge.connect(), await bridge.connect()]
    const { serviceInfo } = await subscriber.subscribe('pay')
    expect(serviceInfo).toMatchObject({ name: 'pay', groupName: 'DEFAULT_GROUP', clusters: '', hosts: [] })

    expect(await provider.register('pay', 1, { metadata: { zone: '东', unset: null } })).toMatchObject(OK)
    await expect.poll(() => subscriber.pushedPorts).toEqual([1])
    expect(subscriber.pushes.at(-1).serviceInfo.hosts[0].metadata).toEqual({ zone: '东' })
    await provider.register('pay', 2)
    await expect.poll(() => subscriber.pushedPorts, { message: 'a second one replaces the first' }).toEqual([2])
    await nacos(stack, 'POST', '/ns/instance', { serviceName: 'pay', ip: 'b.example', port: 3 })
    await expect.poll(() => subscriber.pushedPorts).toEqual([2, 3])
    await nacos(stack, 'PUT', '/ns/instance', { serviceName: 'pay', ip: 'b.example', port: 3, enabled: false })
    await expect.poll(() => subscriber.pushedPorts).toEqual([2])
    provider.close()
    await expect.poll(() => subscriber.pushedPorts).toEqual([])

    const times = [serviceInfo, ...subscriber.pushes.map((push) => push.serviceInfo)].map((each) => each.lastRefTime)
    expect(times).toEqual([...new Set(times)].sort())
  })

  test('come in batches and clusters, and a persistent one outlasts its connection', async () => {
    const [client, subscriber] = [await bridge.connect(), await bridge.connect()]
    const batch = (...instances) =>
      client.ask('BatchInstanceRequest', { serviceName: 'many', type: 'batchRegisterInstance', instances })
    await subscriber.subscribe('first')
    await subscriber.subscribe('many', { clusters: 'EU' })
    await batch({ ip: 'a.example', port: 1 }, { ip: 'a.example', port: 2, clusterName: 'EU' })
    await expect
      .poll(() => subscriber.pushes.at(-1)?.serviceInfo)
      .toMatchObject({ clusters: 'EU', hosts: [{ port: 2 }] })
    await batch({ ip: 'a.example', port: 1 })
    expect(await portsOf('many')).toEqual([1])

    const instance = { ip: 'kept.invalid', port: 9, ephemeral: false, metadata: { binding: 'kept' } }
    await client.ask('PersistentInstanceRequest', { serviceName: 'kept', type: 'registerInstance', instance })
    expect((await client.ask('ServiceListRequest', { pageNo: 1, pageSize: 50 })).serviceNames).toContain('kept')
    client.close()
    await expect.poll(() => portsOf('many')).toEqual([])
    expect((await subscriber.ask('ServiceQueryRequest', { serviceName: 'kept' })).serviceInfo.hosts).toMatchObject([
      instance,
    ])
  })

  test('stay when an old connection closes after a new one has registered them, drained as they were', async () => {
    const [old, current] = [await bridge.connect(), await bridge.connect()]
    await old.register('moved', 1)
    await old.register('marker', 1)
    await current.register('moved', 1)
    await nacos(stack, 'PUT', '/ns/instance', { serviceName: 'moved', ip: 'a.example', port: 1, weight: 7 })
    old.close()
    await expect.poll(() => portsOf('marker')).toEqual([])
    expect(await hostsOf('moved')).toMatchObject([{ port: 1, weight: 7 }])
  })

  test('go even if the connection closes while they are being registered', async () => {
    const [client, subscriber] = [await bridge.connect(), await bridge.connect()]
    await client.ask('HealthCheckRequest')
    const before = bridge.calls.length
    client.register('brief', 1).catch(() => {})
    await expect.poll(() => bridge.calls.slice(before), { interval: 1 }).toContain('/nacos/bridge/instances/replace')
    client.close()
    await expect.poll(async () => (await subscriber.ask('ServiceListRequest')).serviceNames).toContain('brief')
    await expect.poll(() => portsOf('brief')).toEqual([])
  })

  test('are kept alive by the bridge whatever their metadata says, and put back if they have lapsed', async () => {
    const client = await bridge.connect()
    const metadata = { 'preserved.heart.beat.interval': '100', 'preserved.ip.delete.timeout': '200' }
    await client.register('alive', 1, { metadata })
    await stack.clock.skip(12_000)
    const before = beats()
    await expect.poll(beats).toBeGreaterThan(before)
    await client.subscribe('alive')
    await stack.clock.skip(4000)
    await expect.poll(() => hostsOf('alive'), { timeout: 2000 }).toMatchObject([{ healthy: true }])

    await nacos(stack, 'DELETE', '/ns/instance', { serviceName: 'alive', ip: 'a.example', port: 1 })
    await expect.poll(() => portsOf('alive')).toEqual([1])
  })
})

describe('configs', () => {
  const key = { dataId: 'app.yaml', group: 'DEFAULT_GROUP' }

  test('are published, read and removed, and listeners are told under the tenant that they spelt', async () => {
    const [client, other] = [await bridge.connect(), await bridge.connect()]
    expect(await client.ask('ConfigQueryRequest', key)).toMatchObject({ kind: 'ConfigQueryResponse', ...refused(300) })
    expect((await client.listen('app.yaml', { tenant: '' })).changedConfigs).toEqual([])
    await other.listen('app.yaml', { tenant: 'public' })

    const content = 'greeting: 你好 + 100%\r\n'
    expect(await client.ask('ConfigPublishRequest', { ...key, content, additionMap: { type: 'yaml' } })).toMatchObject(
      OK,
    )
    await expect.poll(() => client.pushes).toMatchObject([{ kind: 'ConfigChangeNotifyRequest', ...key, tenant: '' }])
    await expect.poll(() => other.pushes).toMatchObject([{ tenant: 'public' }])
    expect((await client.listen('app.yaml')).changedConfigs).toEqual([{ ...key, tenant: '' }])
    const config = await client.ask('ConfigQueryRequest', key)
    expect(config).toMatchObject({ ...OK, content, contentType: 'yaml' })

    const before = bridge.calls.length
    expect((await client.listen('app.yaml', { md5: config.md5 })).changedConfigs).toEqual([])
    expect(bridge.calls.slice(before), 'a repeated listen costs no call').not.toContain('/nacos/bridge/configs/read')

    await other.ask('ConfigBatchListenRequest', { listen: false, configListenContexts: [{ ...key, tenant: 'public' }] })
    await client.ask('ConfigRemoveRequest', key)
    await expect.poll(() => client.pushes).toHaveLength(2)
    await other.ask('HealthCheckRequest')
    expect(other.pushes).toHaveLength(1)
  })

  test.each([
    ['a stale MD5', { casMd5: '0'.repeat(32) }, refused(500, 'Cas publish fail')],
    ['a beta', { additionMap: { betaIps: '10.0.0.1' } }, refused(400, 'betaIps')],
    ['content that is not of its type', { content: '{', additionMap: { type: 'json' } }, refused(400, 'Line 1')],
  ])('are left as they were by %s', async (_, more, answer) => {
    const client = await bridge.connect()
    await client.ask('ConfigPublishRequest', { dataId: 'kept', content: 'a' })
    expect(await client.ask('ConfigPublishRequest', { dataId: 'kept', content: 'b', ...more })).toMatchObject(answer)
    expect((await client.ask('ConfigQueryRequest', { dataId: 'kept' })).content).toBe('a')
  })
})

describe('a connection', () => {
  test('is told what is wrong with a request, which spoils no other in its batch', async () => {
    const client = await bridge.connect()
    const answers = await Promise.all([
      client.register('no spaces', 1),
      client.register('fine', 1),
      client.register('heavy', 1, { weight: 1e6 }),
      client.ask('InstanceRequest', { serviceName: 'x', type: 'registerInstance' }),
      client.ask('LockOperationRequest'),
      client.ask('constructor'),
      client.send(payloadOf('InstanceRequest', '{')),
      client.send(Buffer.from([255, 255, 255])),
    ])
    expect(answers).toMatchObject([
      { kind: 'InstanceResponse', ...refused(400, 'serviceName') },
      OK,
      refused(400, 'instances[0].weight'),
      refused(400, 'instance: Is required'),
      { kind: 'ErrorResponse', ...refused(302, 'LockOperationRequest') },
      refused(302),
      refused(502),
      refused(502),
    ])
  })

  test('that is not set up is told so, in a way that makes each client connect again', async () => {
    const client = new GrpcClient(bridge.port, stack.secrets.adminToken)
    expect([await client.register('x', 1), await client.ask('HealthCheckRequest')]).toMatchObject([
      refused(301),
      refused(500),
    ])
  })

  test("has only its own token's rights, whatever others listen to", async () => {
    const admin = await bridge.connect()
    await Promise.all([admin.subscribe('secret'), admin.listen('settings', { group: 'GATEWAY' })])
    const { token } = await machineToken(stack, ['registry:read', 'config:read'], ['public'])
    for (const stranger of [await bridge.connect(''), await bridge.connect('wrong'), await bridge.connect('a\nb')]) {
      const answers = await Promise.all([
        stranger.subscribe('secret'),
        stranger.listen('a'),
        stranger.ask('ServiceListRequest'),
      ])
      expect(answers).toMatchObject([refused(403), refused(403), { ...refused(403), count: 0, serviceNames: [] }])
    }
    const reader = await bridge.connect(token)
    expect(
      await Promise.all([
        reader.subscribe('secret'),
        reader.listen('a'),
        reader.subscribe('secret', { namespace: 'other' }),
        reader.register('secret', 1),
        reader.listen('settings', { group: 'GATEWAY' }),
      ]),
    ).toMatchObject([OK, OK, refused(403, 'other'), refused(403, 'registry:write'), refused(403, 'admin:read')])
  })

  test('hears nothing once its token is revoked, and goes on under a new one', async () => {
    const { id, token } = await machineToken(stack, ['registry:write'])
    const [client, provider] = [await bridge.connect(token), await bridge.connect()]
    await client.subscribe('guarded')
    await client.register('renewed', 1)
    await stack.admin('DELETE', `/api/tokens/${id}`)
    await stack.clock.skip(5000)
    await provider.register('guarded', 1)
    expect(await client.subscribe('another')).toMatchObject(refused(403))
    expect(await client.subscribe('another')).toMatchObject(refused(403))
    expect(client.pushes).toEqual([])

    client.token = stack.secrets.adminToken
    await client.ask('ServiceListRequest')
    await expect.poll(() => client.pushedPorts).toEqual([1])
    client.close()
    await expect.poll(() => portsOf('renewed')).toEqual([])
  })

  test('gets a push again until it acknowledges it, and is dropped with its instances if it stays silent', async () => {
    const client = await bridge.connect()
    client.acknowledges = false
    await client.subscribe('silent')
    await client.register('silent', 1)
    await expect.poll(() => client.pushes).toHaveLength(1)
    bridge.server.check(performance.now() + 4000)
    await expect.poll(() => client.pushes.filter(({ serviceInfo }) => serviceInfo).length).toBeGreaterThan(1)

    bridge.server.check(performance.now() + 21_000)
    await expect.poll(() => client.pushes.map(({ kind }) => kind)).toContain('ClientDetectionRequest')
    bridge.server.check(performance.now() + 27_000)
    await expect.poll(() => client.endedWith).toBe(status.UNAVAILABLE)
    await expect.poll(() => portsOf('silent')).toEqual([])
  })
})

test('the command serves gRPC on its port plus 1000, and passes only /nacos/ through', async () => {
  const { url, grpcPort, release } = await addressWithGrpcPort()
  const args = ['nacos-bridge', '--url', stack.url, '--port', new URL(url).port]
  expect(await breakwater(...args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${grpcPort} is already in use`),
  })
  await release()
  const command = await background(process.execPath, ['cli/main.ts', ...args], /"listening"/)
  onTestFinished(command.stop)

  const login = await call('POST', `${url}/nacos/v3/auth/user/login?username=app`, {
    body: `password=${stack.secrets.adminToken}`,
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
  })
  const client = await GrpcClient.connect(grpcPort, login.json.accessToken)
  expect(await client.register('beside', 1)).toMatchObject(OK)
  for (const path of ['/_admin/health', '/nacos/../_admin/health'])
    expect((await call('GET', url + path)).status).toBe(404)
  expect(await command.stop()).toBe(0)
  await expect.poll(() => client.endedWith).toBe(status.UNAVAILABLE)
})
