import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { expectUnpaidOrderToLapse } from '../support/burst.ts'
import { call, useUpstream } from '../support/http.ts'
import { Product } from '../support/product.ts'
import { accessTokens } from '../support/sign-in.ts'

const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
const occupant = useUpstream()
afterAll(() => rmSync(dataDir, { recursive: true, force: true }))

async function launch(env) {
  const product = new Product({ env, dataDir })
  onTestFinished(() => product.kill())
  return product.start()
}

test('npm start prints the sign-ins, runs its timers, keeps its data, and leaves nothing running after Ctrl-C', {
  timeout: 180_000,
}, async () => {
  const first = await launch()
  for (const text of [`${first.url}/shop`, 'owner', 'clerk', 'rival', 'operator', 'Password'])
    expect(first.output.text).toContain(text)
  expect(statSync(join(dataDir, 'secrets.json')).mode & 0o077).toBe(0)
  const rules = [{ resource: 'kept', count: 1 }]
  expect(
    (await call('PUT', `${first.url}/_admin/api/rules/gateway/flow`, { token: first.secrets.adminToken, body: rules }))
      .status,
  ).toBe(200)
  const keys = (await call('GET', `${first.url}/sso/jwks`)).json
  await expectUnpaidOrderToLapse(first, (await accessTokens(first, 'owner')).owner)

  const rival = spawnSync('node', ['cli/main.ts', 'start', '--port', '0', '--data', dataDir], {
    cwd: ROOT,
    encoding: 'utf8',
  })
  expect([rival.status, rival.stderr]).toEqual([1, expect.stringMatching(/^\S+ is in use by process \d+\..*\n$/)])

  expect(first.processes().some(({ command }) => command.includes('workerd'))).toBe(true)
  await first.interrupt()

  const second = await launch({ BREAKWATER_ADMIN_TOKEN: 'replaced' })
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
