import { expect } from 'vitest'
import { nacos, publishConfig } from '../support/nacos.ts'
import { adminApi, statusesInTurn, until } from './readings.ts'

/** Nacos configs with their history, in a namespace. */
export async function fillConfigs({ product, readings }) {
  const admin = adminApi(product)
  const key = { tenant: 'staging', group: 'DEFAULT_GROUP', dataId: 'app.yml' }
  const path = '/configs/staging/DEFAULT_GROUP/app.yml'
  const publish = async (content, more) =>
    expect((await publishConfig(product, { ...key, content, ...more })).text).toBe('true')
  const content = async (more) => (await nacos(product, 'GET', '/cs/configs', { ...key, ...more })).text
  await nacos(product, 'POST', '/console/namespaces', { customNamespaceId: 'staging', namespaceName: '预发 Staging' })
  for (const text of ['colour: red', 'colour: 绿色\r\n', 'colour: blue']) await publish(text)
  await publish('gone: true', { dataId: 'deleted.yml' })
  await admin('DELETE', '/configs/staging/DEFAULT_GROUP/deleted.yml')
  const versions = (await admin('GET', `${path}/history`)).history.map(({ version }) => version)
  expect(versions).toHaveLength(3)
  readings.addEach(admin, [
    '/configs/staging',
    path,
    `${path}/history`,
    '/configs/staging/DEFAULT_GROUP/deleted.yml/history',
    ...versions.map((version) => `${path}/history/${version}`),
  ])
  readings.add('the namespaces', async () => (await nacos(product, 'GET', '/console/namespaces')).json)

  return async function change() {
    expect(await content()).toBe('colour: blue')
    const { md5 } = await admin('GET', path)
    const body = new URLSearchParams({
      'Listening-Configs': `app.yml\x02DEFAULT_GROUP\x02${md5}\x02staging\x01`,
    }).toString()
    const listen = async (timeout) => {
      const headers = {
        'content-type': 'application/x-www-form-urlencoded',
        'long-pulling-timeout': '30000',
        ...timeout,
      }
      return (await nacos(product, 'POST', '/cs/configs/listener', {}, { body, headers })).text
    }
    expect(await listen({ 'long-pulling-timeout-no-hangup': 'true' })).toBe('')
    const [changed] = await Promise.all([listen(), admin('PUT', path, 'colour: black', { 'if-match': `"${md5}"` })])
    expect([changed, await content()]).toEqual([expect.stringContaining('app.yml'), 'colour: black'])
    await admin('POST', `${path}/rollback`, { version: versions[1] })
    expect(await content()).toBe('colour: 绿色\r\n')
    expect((await admin('GET', `${path}/history`)).history.slice(2).map(({ version }) => version)).toEqual(versions)
    await admin('POST', '/namespaces/staging/clone', { to: 'copy' })
    await admin('DELETE', path)
    expect([await content({ tenant: 'copy' }), (await product.admin('GET', `/api${path}`)).status]).toEqual([
      'colour: 绿色\r\n',
      404,
    ])
  }
}

/** A persistent instance, and a route that is balanced over it. */
export async function fillRegistry({ product, readings, upstream }) {
  const admin = adminApi(product)
  const instance = {
    namespaceId: 'staging',
    serviceName: 'depot',
    ip: '127.0.0.1',
    port: upstream.port,
    ephemeral: false,
  }
  const ns = async (method, more) =>
    expect((await nacos(product, method, '/ns/instance', { ...instance, ...more })).text).toBe('ok')
  const hosts = async () => (await nacos(product, 'GET', '/ns/instance/list', instance)).json.hosts
  await ns('POST', { weight: 3, metadata: 'zone=north' })
  await admin('PUT', '/clients/gateway', { services: { depot: { namespace: 'staging', balancer: 'round-robin' } } })
  await admin('PUT', '/routes/depot', [{ id: 'depot', uri: 'lb://depot', predicates: ['Path=/depot'] }])
  await until(() => statusesInTurn(product, 1, '/depot'), [200])
  readings.add('the instances', hosts)
  readings.addEach(admin, ['/clients/gateway'])

  return async function change() {
    expect(await statusesInTurn(product, 1, '/depot')).toEqual([200])
    await ns('PUT', { weight: 5 })
    expect(await hosts()).toMatchObject([{ weight: 5, metadata: { zone: 'north' } }])
    await ns('DELETE')
    await until(() => statusesInTurn(product, 1, '/depot'), [503])
  }
}
