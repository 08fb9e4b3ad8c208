import { expect, test } from 'vitest'
import { machineToken } from '../support/nacos.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()

async function send(method, path, params = {}, accessToken = stack.secrets.adminToken) {
  const form = `${new URLSearchParams(params)}`
  const headers = { accessToken, 'content-type': 'application/x-www-form-urlencoded' }
  const answer = await (method === 'GET'
    ? stack.call(method, `/nacos${path}?${form}`, { headers })
    : stack.call(method, `/nacos${path}`, { headers, body: form }))
  return { status: answer.status, ...answer.json }
}

async function dataOf(...args) {
  const { data, ...envelope } = await send(...args)
  expect(envelope, JSON.stringify(data)).toEqual({ status: 200, code: 0, message: 'success' })
  return data
}

test('v2 publishes, reads and removes a config and gives its history, and v3 reads it', async () => {
  const key = { namespaceId: 'dev', group: 'G', dataId: 'a.yaml' }
  const v3Key = { namespaceId: 'dev', groupName: 'G', dataId: 'a.yaml' }
  for (const content of ['a: 1', 'a: 二'])
    expect(await dataOf('POST', '/v2/cs/config', { ...key, content, type: 'yaml' })).toBe(true)
  expect(await dataOf('GET', '/v2/cs/config', key)).toBe('a: 二')
  expect(await dataOf('GET', '/v3/client/cs/config', v3Key)).toMatchObject({ content: 'a: 二', contentType: 'yaml' })
  expect(await dataOf('GET', '/v2/cs/history/configs', key)).toMatchObject([{ dataId: 'a.yaml', tenant: 'dev' }])

  const { totalCount, pageItems } = await dataOf('GET', '/v2/cs/history/list', key)
  expect(totalCount).toBe(2)
  expect(await dataOf('GET', '/v2/cs/history', { ...key, nid: pageItems[1].id })).toMatchObject({ opType: 'I' })
  expect(await dataOf('GET', '/v2/cs/history/previous', key)).toMatchObject({ content: 'a: 1' })

  expect(await dataOf('DELETE', '/v2/cs/config', key)).toBe(true)
  expect(await send('GET', '/v2/cs/config', key)).toMatchObject({ status: 404, code: 20_004 })
  expect(await send('GET', '/v3/client/cs/config', v3Key)).toMatchObject({ status: 200, code: 20_004 })
})

test('a route set that is published through v2 is live at once', async () => {
  const content = '[{"id": "v2", "uri": "no://op", "predicates": ["Path=/v2"], "filters": ["RedirectTo=302, /there"]}]'
  expect((await stack.call('GET', '/v2')).status).toBe(404)
  await dataOf('POST', '/v2/cs/config', { group: 'GATEWAY_ROUTES', dataId: 'v2', content })
  expect((await stack.call('GET', '/v2')).status).toBe(302)
})

test('v2 manages services and their instances', async () => {
  const service = { groupName: 'G', serviceName: 'pay' }
  const instance = { ...service, ip: 'a.example', port: 1, clusterName: 'EU' }
  expect(await dataOf('POST', '/v2/ns/service', { ...service, protectThreshold: 0.5 })).toBe('ok')
  expect(await send('POST', '/v2/ns/service', service)).toMatchObject({ status: 400, code: 21_007 })
  await dataOf('POST', '/v2/ns/instance', { ...instance, metadata: '{"a":"1"}' })
  await dataOf('POST', '/v2/ns/instance', { ...service, ip: 'b.example', port: 2 })
  await dataOf('PUT', '/v2/ns/instance', { ...instance, weight: 3 })
  expect(await send('PUT', '/v2/ns/instance/beat', instance)).toMatchObject({ code: 10_200 })

  const instances = '[{"ip":"a.example","port":"1","clusterName":"EU"}]'
  expect(
    await dataOf('PUT', '/v2/ns/instance/metadata/batch', { ...service, instances, metadata: '{"b":"2"}' }),
  ).toEqual({
    updated: ['a.example:1:unknown:EU:ephemeral'],
  })
  await dataOf('DELETE', '/v2/ns/instance/metadata/batch', { ...service, metadata: '{"a":""}' })
  const { weight, metadata } = await dataOf('GET', '/v2/ns/instance', instance)
  expect([weight, metadata]).toEqual([3, { b: '2' }])
  expect((await dataOf('GET', '/v2/ns/instance/list', { ...service, clusterName: 'EU' })).hosts).toMatchObject([
    { port: 1 },
  ])
  expect(await dataOf('GET', '/v2/ns/service/list', { groupName: 'G' })).toEqual({ count: 1, services: ['pay'] })
  expect(await dataOf('GET', '/v2/ns/service', service)).toMatchObject({
    protectThreshold: 0.5,
    clusterMap: { EU: {} },
  })

  expect(await send('DELETE', '/v2/ns/service', service)).toMatchObject({ status: 400, code: 21_009 })
  await dataOf('DELETE', '/v2/ns/instance', instance)
  expect(await send('GET', '/v2/ns/instance', instance)).toMatchObject({ status: 404, code: 21_003 })
})

test('v2 manages namespaces', async () => {
  const namespace = { namespaceId: 'qa', namespaceName: 'QA' }
  expect(await dataOf('POST', '/v2/console/namespace', namespace)).toBe(true)
  expect(await send('POST', '/v2/console/namespace', namespace)).toMatchObject({ status: 400, code: 22_002 })
  await dataOf('PUT', '/v2/console/namespace', { ...namespace, namespaceName: 'Tests' })
  expect(await dataOf('GET', '/v2/console/namespace', namespace)).toMatchObject({ namespaceShowName: 'Tests' })
  await dataOf('DELETE', '/v2/console/namespace', namespace)
  expect(await dataOf('GET', '/v2/console/namespace/list')).toMatchObject([{ namespace: '' }])
})

test('v3 registers, beats, lists and deregisters, and a beat for an unknown instance says so', async () => {
  const instance = { serviceName: 'three', ip: 'a.example', port: 1 }
  const beat = () => send('POST', '/v3/client/ns/instance', { ...instance, heartBeat: true })
  expect(await beat()).toMatchObject({ status: 200, code: 21_003 })
  await dataOf('POST', '/v3/client/ns/instance', instance)
  expect(await beat()).toMatchObject({ code: 0, data: 'ok' })
  expect(await dataOf('GET', '/v3/client/ns/instance/list', instance)).toMatchObject([{ port: 1, healthy: true }])
  await dataOf('DELETE', '/v3/client/ns/instance', instance)
  expect(await dataOf('GET', '/v3/client/ns/instance/list', instance)).toEqual([])
})

test("a refusal has Nacos's code, and names its cause", async () => {
  const { token } = await machineToken(stack, ['config:read'])
  const config = { group: 'G', dataId: 'a', content: 'a' }
  const saying = (text) => expect.stringContaining(text)
  expect(
    await Promise.all([
      send('GET', '/v2/cs/config', config, 'wrong'),
      send('POST', '/v2/cs/config', config, token),
      send('GET', '/v3/client/cs/config', config),
      send('POST', '/v2/cs/config', { ...config, tag: 'canary' }),
      send('GET', '/v2/core/cluster/node/list'),
    ]),
  ).toMatchObject([
    { status: 403, code: 10_001 },
    { status: 403, code: 10_001, data: saying('config:write') },
    { status: 400, code: 10_000, data: 'groupName: Is required' },
    { status: 400, code: 20_002, data: saying('tag:') },
    { status: 404, code: 20_004 },
  ])
})
