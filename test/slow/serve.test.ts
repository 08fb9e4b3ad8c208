// The life of a server, from its first start to its last call. Each test goes on from the one before.
import { execFileSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { call, deadAddress, useUpstream } from '../support/http.ts'
import { route } from '../support/routes.ts'
import { breakwater, Server, useScratch } from '../support/server.ts'
import { Visitor } from '../support/sign-in.ts'

const PROXY = '127.0.0.2'

const scratch = useScratch()
const upstream = useUpstream()
const server = new Server({ dataDir: scratch('data'), args: ['--trust-proxy', `${PROXY}, 10.0.0.0/8`] })
const operator = new Visitor()
const workerds = () => server.processes().filter(({ command }) => command === 'workerd')

beforeAll(() => server.start())
afterAll(() => server.kill())

test("the first start has no demo data, and logs the operator's link, which works once", async () => {
  const [{ url }] = server.logged('setup_link')
  const home = await operator.submit(await operator.open(url), { password: 'correct horse battery' })
  expect([home.status, (await new Visitor().open(url)).status]).toEqual([200, 400])
  const headers = { cookie: operator.cookie }
  expect((await server.call('GET', '/api/merchant', { headers })).json.items).toEqual([])
  expect((await server.call('GET', '/api/user', { headers })).json.items).toMatchObject([{ username: 'operator' }])
})

test('the admin token works, and is neither logged nor stored', async () => {
  expect((await server.publishRoutes([route('up', upstream.url)])).problems).toEqual([])
  const kept = server.output.text + readFileSync(scratch('data/secrets.json'))
  expect(kept).not.toContain(server.secrets.adminToken)
  expect(statSync(scratch('data')).mode & 0o777).toBe(0o700)
})

test.each([
  ['127.0.0.1', { 'cf-connecting-ip': '203.0.113.9' }, '127.0.0.1'],
  ['127.0.0.1', { 'x-forwarded-for': '203.0.113.9' }, '127.0.0.1'],
  ['127.0.0.1', { connection: 'cf-connecting-ip' }, '127.0.0.1'],
  [PROXY, { 'cf-connecting-ip': '203.0.113.9' }, PROXY],
  [PROXY, { 'x-forwarded-for': '203.0.113.9, 198.51.100.7, 10.1.2.3' }, '198.51.100.7'],
])('a call from %s with %j is from %s', async (from, headers, client) => {
  await server.call('GET', '/up', { from, headers })
  expect(upstream.last.headers['x-forwarded-for']).toBe(client)
})

test.runIf(process.platform === 'linux')('no listener leads to an inner worker', async () => {
  const pids = server.processes().map(({ pid }) => `pid=${pid},`)
  const ports = execFileSync('ss', ['-Hltnp'], { encoding: 'utf8' })
    .split('\n')
    .filter((row) => pids.some((pid) => row.includes(pid)))
    .map((row) => /:(\d+)\s/.exec(row)[1])
  expect(ports).toContain(new URL(server.url).port)
  const headers = { 'mf-route-override': 'breakwater-control' }
  for (const port of ports)
    expect((await call('GET', `http://127.0.0.1:${port}/health`, { headers })).text, port).not.toContain('UP')
  expect((await server.call('GET', '/cdn-cgi/local/scheduled')).json.code).toBe('no_route')
  expect(statSync(scratch('data/run')).mode & 0o777).toBe(0o700)
})

test('a second server, and the demo, keep out of its folder', async () => {
  const { port } = new URL(await deadAddress())
  for (const command of ['serve', 'start'])
    expect(await breakwater(command, '--data', server.dataDir, '--port', port)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is in use by process'),
    })
})

test('workerd is started again each time that it dies, and calls are refused meanwhile', async () => {
  for (const deaths of [1, 2]) {
    const cutOff = server.call('GET', '/up?hold')
    await expect.poll(() => upstream.held.length).toBe(1)
    process.kill(workerds()[0].pid, 'SIGKILL')
    expect(await cutOff).toMatchObject({ status: 503, headers: { 'retry-after': '1' } })
    upstream.release()
    await expect.poll(async () => (await server.call('GET', '/up')).status, { timeout: 30_000 }).toBe(200)
    await expect.poll(() => server.logged('workerd_restarted').length).toBe(deaths)
  }
  expect(workerds()).toHaveLength(1)
})

test.each([
  ['SIGTERM', 'the launcher', 1],
  ['SIGTERM', 'every process', -1],
  ['SIGINT', 'every process', -1],
])('%s to %s lets a call under way finish, and takes no new one', async (signal, _to, sign) => {
  const underWay = server.call('GET', '/up?hold')
  await expect.poll(() => upstream.held.length).toBe(1)
  process.kill(sign * server.pid, signal)
  await expect.poll(() => server.logged('stopping')).toHaveLength(1)
  await expect(server.call('GET', '/up')).rejects.toThrow('ECONNREFUSED')
  upstream.release()
  expect((await underWay).status).toBe(200)
  await server.untilEnded()
  await expect.poll(() => server.logs.at(-1)).toMatchObject({ event: 'stopped', callsCut: 0 })
  await expect.poll(() => server.output.child.exitCode).toBe(0)
  expect(server.logs.filter(({ time, level, event }) => !(Date.parse(time) && level && event))).toEqual([])
  await server.start()
})

test('a later start has kept sessions and routes, and logs no link', async () => {
  expect(server.logged('setup_link')).toEqual([])
  expect(await operator.open(`${server.url}/shop/users`)).toMatchObject({
    status: 200,
    url: `${server.url}/shop/users`,
  })
  expect((await server.call('GET', '/up')).status).toBe(200)
})

test('a call that never ends is cut off, so that the server does stop', async () => {
  const endless = server.call('GET', '/up?hold').catch((error) => error.code)
  await expect.poll(() => upstream.held.length).toBe(1)
  process.kill(server.pid, 'SIGTERM')
  await server.untilEnded()
  await expect.poll(() => server.logs.at(-1)).toMatchObject({ event: 'stopped', callsCut: 1 })
  expect(await endless).toBeOneOf(['ECONNRESET', expect.objectContaining({ status: 503 })])
})

test('the demo refuses to add its accounts to the folder', async () => {
  const { code, stderr } = await breakwater('start', '--data', server.dataDir, '--port', new URL(server.url).port)
  expect([code, stderr]).toEqual([1, expect.stringContaining('belongs to "breakwater serve"')])
})

test.each([
  [['--origin', 'gateway.example.com'], 'must be an address without a path'],
  [['--origin', 'https://example.com/gateway'], 'must be an address without a path'],
  [['--trust-proxy', '10.0.0.0/33'], '"10.0.0.0/33" is not an IP address or a range'],
  [['--tls-cert', 'package.json'], '--tls-cert and --tls-key go together'],
  [['--tls-cert', 'package.json', '--tls-key', 'package.json'], 'holds no certificate in PEM form'],
])('%j is refused before anything is made', async (args, message) => {
  const { code, stderr } = await breakwater('serve', '--data', scratch('unused'), ...args)
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)])
  expect(statSync(scratch('unused'), { throwIfNoEntry: false })).toBeUndefined()
})
