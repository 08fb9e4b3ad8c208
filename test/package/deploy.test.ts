import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { WRANGLER, WRANGLER_ENV } from '../../cli/workers.ts'
import { digestOf } from '../../shared/identity/secrets.ts'
import { CloudflareApi } from '../support/cloudflare-api.ts'
import { run } from '../support/processes.ts'

const api = new CloudflareApi()
// So that wrangler can find nobody's real sign-in.
const home = mkdtempSync(join(tmpdir(), 'breakwater-'))
beforeAll(() => api.start())
afterAll(() => {
  api.server.close()
  rmSync(home, { recursive: true })
})

const ORDER = ['breakwater-control', 'breakwater-merchant', 'breakwater-order', 'breakwater-sso', 'breakwater']
const node = (...args) =>
  run(process.execPath, args, { env: { ...WRANGLER_ENV, ...api.env, XDG_CONFIG_HOME: home, WRANGLER_CACHE_DIR: home } })
const deploy = (...args) => node('cli/main.ts', 'deploy', '--json', ...args)
const secret = () =>
  api.scripts.get('breakwater-sso').bindings.find(({ name }) => name === 'KEY_ENCRYPTION_SECRET').text

test('a dry run for an environment names its own stores and workers, and sends nothing', async () => {
  const { steps } = JSON.parse((await deploy('--dry-run', '--env', 'staging')).stdout)
  expect(steps.filter((step) => step.startsWith('Deploy'))).toEqual(ORDER.map((name) => `Deploy ${name}-staging`))
  const gateway = (await import('../../.wrangler/breakwater/breakwater-staging.json')).default
  expect(
    [...gateway.services.map(({ service }) => service), gateway.durable_objects.bindings[0].script_name].filter(
      (name) => !name.endsWith('-staging'),
    ),
  ).toEqual([])
  expect([api.databases, api.uploads]).toEqual([[], []])
})

test('a first deployment fails halfway, is resumed, and is repeated without harm', async () => {
  api.failing = /^PUT .*\/breakwater-order$/
  const failed = await deploy()
  expect([failed.code, api.uploads.splice(0)], failed.stderr).toEqual([1, ORDER.slice(0, 2)])
  expect(failed.stderr).toContain('Refused for the test')

  api.failing = undefined
  const resumed = await deploy()
  expect([resumed.code, api.uploads.splice(0), api.databases.length, api.namespaces.length], resumed.stderr).toEqual([
    0,
    ORDER,
    4,
    1,
  ])
  const link = new URL(JSON.parse(resumed.stdout).setupLink)
  expect([
    link.host,
    ...api.query('breakwater-merchant', 'select role_id, digest from user_roles join setup_links using (user_id)'),
  ]).toEqual([
    'breakwater.example.workers.dev',
    { role_id: 'operator', digest: digestOf(link.searchParams.get('token')) },
  ])
  const made = secret()
  expect([
    made.length,
    (resumed.stdout + resumed.stderr).includes(made),
    api.query('breakwater-merchant', 'select id from merchants'),
  ]).toEqual([43, false, []])

  api.query(
    'breakwater-sso',
    "insert into credentials (user_id, password_hash, updated_at) values ('first-operator', 'x', 0)",
  )
  const again = await deploy()
  expect([JSON.parse(again.stdout).setupLink, secret(), api.databases.length], again.stderr).toEqual([
    undefined,
    made,
    4,
  ])

  for (const worker of ['control', 'sso']) {
    const plain = await node(WRANGLER, 'deploy', '--config', `workers/${worker}/wrangler.toml`)
    expect([plain.code, secret(), api.databases.length, api.namespaces.length], plain.stderr).toEqual([0, made, 4, 1])
  }
})
