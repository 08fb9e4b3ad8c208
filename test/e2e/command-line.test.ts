import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { call, useUpstream } from '../support/http.ts'
import { Product } from '../support/product.ts'
import { TerminalReader } from '../support/readers.ts'

const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
const occupant = useUpstream()
afterAll(() => rmSync(dataDir, { recursive: true, force: true }))

async function launch(script, env, cwd, reader) {
  const product = new Product({ script, env, cwd, dataDir })
  onTestFinished(() => product.kill())
  return product.start(reader)
}

test('npm start prints the sign-ins, keeps its data, and leaves nothing running after Ctrl-C', async () => {
  const first = await launch('start')
  for (const text of [`${first.url}/shop`, 'owner', 'clerk', 'rival', 'operator', 'Password'])
    expect(first.output.text).toContain(text)
  expect(statSync(join(dataDir, 'secrets.json')).mode & 0o077).toBe(0)
  const rules = [{ resource: 'kept', count: 1 }]
  expect(
    (await call('PUT', `${first.url}/_admin/api/rules/gateway/flow`, { token: first.secrets.adminToken, body: rules }))
      .status,
  ).toBe(200)
  const keys = (await call('GET', `${first.url}/sso/jwks`)).json

  const rival = spawnSync('node', ['cli/main.ts', 'start', '--port', '0', '--data', dataDir], {
    cwd: ROOT,
    encoding: 'utf8',
  })
  expect([rival.status, rival.stderr]).toEqual([1, expect.stringMatching(/^\S+ is in use by process \d+\..*\n$/)])

  expect(first.processes().some(({ command }) => command.includes('workerd'))).toBe(true)
  await first.interrupt()

  const second = await launch('start', { BREAKWATER_ADMIN_TOKEN: 'replaced' })
  expect(
    (await call('GET', `${second.url}/_admin/api/rules/gateway/flow`, { token: 'replaced' })).json.rules,
  ).toMatchObject(rules)
  expect((await call('GET', `${second.url}/_admin/api/routes`, { token: first.secrets.adminToken })).status).toBe(401)
  expect((await call('GET', `${second.url}/sso/jwks`)).json).toEqual(keys)

  process.kill(second.pid, 'SIGTERM')
  await expect.poll(() => second.processes(), { message: 'killing npm alone stops the rest' }).toEqual([])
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

test('npm run dev serves the same data though Ctrl-S holds its output, and reloads when a source file changes', {
  timeout: 180_000,
}, async () => {
  const copy = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(copy, { recursive: true, force: true }))
  for (const part of ['cli', 'migrations', 'shared', 'workers', 'package.json', 'tsconfig.json', 'wrangler.toml']) {
    cpSync(join(ROOT, part), join(copy, part), { recursive: true })
  }
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'))
  const product = await launch('dev', {}, copy, process.platform === 'linux' ? new TerminalReader() : undefined)
  product.output.pause()
  expect((await call('GET', `${product.url}/sso/jwks`)).status).toBe(200)
  expect((await call('GET', `${product.url}/_admin/api/routes`, { token: product.secrets.adminToken })).status).toBe(
    200,
  )

  const source = join(copy, 'workers/gateway/reserved.ts')
  writeFileSync(source, readFileSync(source, 'utf8').replace("status: 'UP'", "status: 'RELOADED'"))
  const health = async () => (await call('GET', `${product.url}/_admin/health`)).json.status
  await expect.poll(health, { timeout: 60_000 }).toBe('RELOADED')
  product.output.resume()
  await expect.poll(() => product.output.text).toContain('"path":"/sso/jwks"')
  await product.interrupt()
})
