// Sends the bridge what a real client sent. The recorded answers came from a stand-in, so they are compared by meaning.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { machineToken, publishConfig } from '../support/nacos.ts'
import { GrpcClient, payloadOf, useBridge } from '../support/nacos-grpc.ts'
import { describeReference, REFERENCE, referenceJson } from '../support/reference.ts'
import { useStack } from '../support/stack.ts'

/** Their servers misbehaved on purpose. All that the client sent must succeed here. */
const WRONG_SERVERS = /^(03|07|12|13)-/

const pick = (object, ...names) => Object.fromEntries(names.map((name) => [name, object[name]]))

function meaningOf({ serviceInfo, serviceNames, ...body }) {
  const hosts = serviceInfo?.hosts.map((host) =>
    pick(host, 'ip', 'port', 'weight', 'enabled', 'ephemeral', 'clusterName', 'serviceName', 'metadata'),
  )
  return {
    ...pick(body, 'kind', 'resultCode', 'errorCode', 'success', 'type', 'content', 'md5', 'changedConfigs'),
    ...pick(body, 'dataId', 'group', 'tenant'),
    ...(serviceInfo && { ...pick(serviceInfo, 'name', 'groupName', 'clusters'), hosts }),
    listsOrders: serviceNames?.includes('orders'),
  }
}

/** As in Nacos itself, a service cannot have both kinds of instance. The stand-in allowed it, so the kinds are parted. */
function withKindsParted(message) {
  const { type, body } = message
  if (type === 'PersistentInstanceRequest') return { ...message, body: { ...body, serviceName: 'persistent' } }
  if (!body?.serviceInfo) return message
  const hosts = body.serviceInfo.hosts.filter(({ ephemeral }) => ephemeral)
  return { ...message, body: { ...body, serviceInfo: { ...body.serviceInfo, hosts } } }
}

class Replay {
  clients = new Map()

  constructor(stack, bridge, { id, token }, isFaithful) {
    Object.assign(this, { stack, bridge, id, token, isFaithful })
  }

  async play(message) {
    const { via, direction, connection } = message
    if (connection && !this.clients.has(connection)) this.clients.set(connection, new GrpcClient(this.bridge.port))
    const client = this.clients.get(connection)
    if (via === 'http') await this.login(message)
    else if (direction === 'client') await this.send(message, client)
    else if (this.isFaithful) await this.compare(message, client)
    for (const event of message.then ?? []) await this.act(event)
  }

  async login({ direction, type }) {
    if (direction !== 'client') return
    const [method, path] = type.split(' ')
    const answer = await this.stack.call(method, path.replace(/password=.*/, `password=${this.token}`))
    expect(answer.json).toMatchObject({ accessToken: this.token, tokenTtl: expect.any(Number) })
  }

  async send({ via, type, headers, body, hex }, client) {
    const needsToken = 'serviceName' in body || 'dataId' in body
    const bytes =
      hex && !needsToken
        ? Buffer.from(hex, 'hex')
        : payloadOf(type, body, needsToken ? { ...headers, accessToken: this.token } : headers)
    if (via === 'stream') return client.write(bytes)
    client.answer = await client.send(bytes)
    if (client.answer.serviceInfo) client.listed = client.answer
    expect(JSON.stringify(client.answer), "Python's client rejects a null").not.toContain(':null')
    if (!this.isFaithful) expect(client.answer, type).toMatchObject({ success: true })
  }

  async compare({ via, type, body }, client) {
    const recorded = meaningOf({ kind: type, ...body })
    if (via === 'unary') return expect(meaningOf(client.answer)).toEqual(recorded)
    if (type === 'ConfigChangeNotifyRequest')
      return expect.poll(() => client.pushes.splice(0).map(meaningOf)).toEqual([recorded])
    if (type !== 'NotifySubscriberRequest') return
    // By what the client ends up with, since the stand-in also pushed lists that had not changed.
    const latest = () =>
      [...client.pushes, client.listed]
        .map((each) => each.serviceInfo)
        .toSorted((a, b) => b.lastRefTime - a.lastRefTime)[0]
    await expect.poll(() => meaningOf({ kind: type, serviceInfo: latest() })).toEqual(recorded)
  }

  async act(event) {
    const [, closed] = /^connection (\d+): client closed/.exec(event) ?? []
    if (closed) this.clients.get(Number(closed)).close()
    if (event.startsWith('server stopped')) await this.bridge.server.close()
    if (event.startsWith('server started again')) {
      await this.bridge.start()
      await publishConfig(this.stack, { dataId: 'app.yaml', content: 'a: 2' })
    }
    if (event === 'server now refuses the token') {
      await this.stack.admin('DELETE', `/api/tokens/${this.id}`)
      await this.stack.clock.skip(5000)
    }
  }
}

describeReference("Nacos's gRPC protocol", () => {
  const stack = useStack({ clock: true })
  const bridge = useBridge(stack)
  const files = readdirSync(join(REFERENCE, 'nacos-grpc')).filter((file) => file.endsWith('.json'))
  const admin = (method, path) => stack.admin(method, `/api/${path}`)

  test('there are recordings to replay', () => {
    expect(files).not.toEqual([])
  })

  test.each(files)('%s', async (file) => {
    // The recordings use the same names, and each began with an empty server.
    await expect
      .poll(
        async () =>
          (await admin('GET', 'services/public')).json.services.find(({ key }) => key.endsWith('@@orders'))
            ?.instances ?? [],
      )
      .toEqual([])
    await stack.call('DELETE', '/nacos/v1/cs/configs?group=DEFAULT_GROUP&dataId=app.yaml', {
      token: stack.secrets.adminToken,
    })
    if (file.startsWith('10-')) await publishConfig(stack, { dataId: 'app.yaml', content: 'a: 1' })

    const token = await machineToken(stack, ['registry:write', 'config:write'])
    const replay = new Replay(stack, bridge, token, !WRONG_SERVERS.test(file))
    for (const message of referenceJson(join('nacos-grpc', file)).messages) await replay.play(withKindsParted(message))
    // A revoked token cannot release its instance, which lapses.
    if (file.startsWith('11-')) await stack.clock.skip(31_000)
  })
})
