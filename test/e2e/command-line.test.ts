import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, afterEach, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { call, deadAddress, useUpstream } from '../support/http.ts'

const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
const occupant = useUpstream()
const running = new Set()

afterEach(async () => {
  for (const product of running) await product.interrupt()
})
afterAll(() => rmSync(dataDir, { recursive: true, force: true }))

function membersOf(group) {
  const rows = execFileSync('ps', ['-A', '-o', 'pgid=,stat=,comm=']).toString().split('\n')
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([pgid, state]) => Number(pgid) === group && !state.startsWith('Z'))
}

/** Runs an npm script in a process group of its own, as a terminal does. */
async function launch(script, env, cwd = ROOT) {
  const url = await deadAddress()
  const args = ['run', script, '--', '--port', new URL(url).port, '--data', dataDir]
  const child = spawn('npm', args, { cwd, detached: true, env: { ...process.env, ...env } })
  const product = {
    url,
    group: child.pid,
    output: '',
    async interrupt() {
      running.delete(product)
      process.kill(-child.pid, 'SIGINT')
      await once(child, 'exit')
    },
  }
  running.add(product)
  child.stdout.on('data', (chunk) => (product.output += chunk))
  await expect
    .poll(async () => (await call('GET', `${url}/_admin/health`)).status, { timeout: 90_000, interval: 250 })
    .toBe(200)
  await expect.poll(() => product.output).toMatch(/Admin token/)
  return Object.assign(product, { token: /Admin token +(\S+)/.exec(product.output)[1] })
}

test('npm start prints the sign-ins, keeps its data, and leaves nothing running after Ctrl-C', async () => {
  const first = await launch('start')
  for (const text of [`${first.url}/shop`, 'owner', 'clerk', 'rival', 'operator', 'Password'])
    expect(first.output).toContain(text)
  expect(statSync(join(dataDir, 'secrets.json')).mode & 0o077).toBe(0)
  const rules = [{ resource: 'kept', count: 1 }]
  expect(
    (await call('PUT', `${first.url}/_admin/api/rules/gateway/flow`, { token: first.token, body: rules })).status,
  ).toBe(200)
  const keys = (await call('GET', `${first.url}/sso/jwks`)).json

  const rival = spawnSync('node', ['cli/main.ts', 'start', '--port', '0', '--data', dataDir], {
    cwd: ROOT,
    encoding: 'utf8',
  })
  expect([rival.status, rival.stderr]).toEqual([1, expect.stringMatching(/^\S+ is in use by process \d+\..*\n$/)])

  expect(membersOf(first.group).some(([, , command]) => command.includes('workerd'))).toBe(true)
  await first.interrupt()
  await expect.poll(() => membersOf(first.group)).toEqual([])

  const second = await launch('start', { BREAKWATER_ADMIN_TOKEN: 'replaced' })
  expect(
    (await call('GET', `${second.url}/_admin/api/rules/gateway/flow`, { token: 'replaced' })).json.rules,
  ).toMatchObject(rules)
  expect((await call('GET', `${second.url}/_admin/api/routes`, { token: first.token })).status).toBe(401)
  expect((await call('GET', `${second.url}/sso/jwks`)).json).toEqual(keys)

  running.delete(second)
  process.kill(second.group, 'SIGTERM')
  await expect.poll(() => membersOf(second.group), { message: 'killing npm alone stops the rest' }).toEqual([])
})

test('a port in use gets a one-line message', () => {
  const args = ['cli/main.ts', 'start', '--port', `${occupant.port}`, '--data', dataDir]
  const { status, stdout, stderr } = spawnSync('node', args, { cwd: ROOT, encoding: 'utf8' })
  expect([status, stdout, stderr]).toEqual([
    1,
    '',
    `Port ${occupant.port} is already in use. Choose another with --port.\n`,
  ])
})

test('npm run dev serves the same data, and reloads when a source file changes', { timeout: 180_000 }, async () => {
  const copy = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(copy, { recursive: true, force: true }))
  for (const part of ['cli', 'migrations', 'shared', 'workers', 'package.json', 'tsconfig.json', 'wrangler.toml']) {
    cpSync(join(ROOT, part), join(copy, part), { recursive: true })
  }
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'))
  const product = await launch('dev', {}, copy)
  expect((await call('GET', `${product.url}/sso/jwks`)).status).toBe(200)
  expect((await call('GET', `${product.url}/_admin/api/routes`, { token: product.token })).status).toBe(200)

  const source = join(copy, 'workers/gateway/reserved.ts')
  writeFileSync(source, readFileSync(source, 'utf8').replace("status: 'UP'", "status: 'RELOADED'"))
  const health = async () => (await call('GET', `${product.url}/_admin/health`)).json.status
  await expect.poll(health, { timeout: 60_000 }).toBe('RELOADED')
  await product.interrupt()
  await expect.poll(() => membersOf(product.group)).toEqual([])
})
