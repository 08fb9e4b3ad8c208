import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DataClient, NacosNamingClient } from 'nacos'
import { onTestFinished } from 'vitest'

const silent = { info() {}, debug() {}, warn() {}, error() {} }

/** A call to Nacos's API as a script makes it, with the parameters in the query. */
export function nacos(stack, method, path, params = {}, options = {}) {
  const query = new URLSearchParams({ username: 'script', password: stack.secrets.adminToken, ...params })
  return stack.call(method, `/nacos/v1${path}?${query}`, options)
}

export function publishConfig(stack, params, headers) {
  const body = new URLSearchParams({ group: 'DEFAULT_GROUP', password: stack.secrets.adminToken, ...params }).toString()
  return stack.call('POST', '/nacos/v1/cs/configs', {
    body,
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
  })
}

export async function namingClient(stack, options) {
  const credentials = { username: 'node', password: stack.secrets.adminToken }
  const client = new NacosNamingClient({
    logger: silent,
    serverList: new URL(stack.url).host,
    ...credentials,
    ...options,
  })
  onTestFinished(() => client.close())
  await client.ready()
  return client
}

/** The package's own DataClient. Its NacosConfigClient wraps that, and shares one among all on a machine. */
export function configClient(stack, options) {
  const cacheDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const client = new DataClient({
    serverAddr: new URL(stack.url).host,
    username: 'node',
    password: stack.secrets.adminToken,
    cacheDir,
    ...options,
  })
  client.on('error', () => {})
  onTestFinished(() => {
    const pollers = [...client.clients.values()]
    client.close()
    // Closing removes their listeners but leaves a long poll running, whose failure would be thrown in a later file.
    for (const poller of pollers) poller.on('error', () => {})
    rmSync(cacheDir, { recursive: true, force: true })
  })
  return client
}

export async function machineToken(stack, scopes, namespaces) {
  return (await stack.admin('POST', '/api/tokens', { name: scopes.join(' '), scopes, namespaces })).json
}
