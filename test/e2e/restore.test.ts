import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { useUpstream } from '../support/http.ts'
import { machineToken, nacos, publishConfig } from '../support/nacos.ts'
import { run } from '../support/processes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack()
const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
afterAll(() => rmSync(folder, { recursive: true }))

const breakwater = (command, token = stack.secrets.adminToken) =>
  run(process.execPath, [join(ROOT, 'cli/main.ts'), ...command.split(' ')], {
    env: { BREAKWATER_URL: stack.url, BREAKWATER_TOKEN: token },
    cwd: folder,
  })

const routes = () => `
spring.cloud.gateway.routes: [{id: vault, uri: "${upstream.url}", predicates: [Path=/vault]}]
---
spring.config.activate.on-profile: prod
spring.cloud.gateway.default-filters: [Authenticate]
`
const vault = async () => (await stack.call('GET', '/vault')).status
const SETTINGS = {
  gateway: { accessLogRate: 0.5, breakerWebhook: 'http://127.0.0.1:1/hook' },
  'guard/gateway': { deadlineMs: 900, forcedBreakers: { frail: 'open' } },
  'clients/gateway': { default: { retries: 1 } },
  retention: { changesDays: 90 },
  'rules/gateway/flow': [{ resource: 'vault', count: 500 }],
}
const PLAIN = 'configs/dev/APP/.env'

async function everything() {
  const paths = ['routes/bank', ...Object.keys(SETTINGS), PLAIN]
  const shown = await Promise.all(paths.map(async (path) => (await stack.admin('GET', `/api/${path}`)).json))
  return shown.map(({ version, id, createdAt, updatedAt, ...rest }) => rest)
}

beforeAll(() =>
  stack.publish(['routes/bank?profile=prod', routes()], ...Object.entries(SETTINGS), [
    `${PLAIN}?type=properties&description=Greetings`,
    'greeting=hello\n',
  ]),
)

test('an export restores the same behaviour, whatever has been deleted, changed or added since', async () => {
  const before = await everything()
  expect([await vault(), (await breakwater('export kept')).code]).toEqual([401, 0])
  for (const path of ['routes/bank', 'gateway', 'retention', PLAIN]) await stack.admin('DELETE', `/api/${path}`)
  await stack.publish(['guard/gateway', { enabled: false }], ['guard/order', { enabled: false }])

  expect((await breakwater('apply kept')).stdout).toContain('Live, and not in the folder: public/SENTINEL_GROUP/order-')
  expect([await everything(), await vault()]).toEqual([before, 401])
  expect((await breakwater('diff kept --prune')).code).toBe(1)
  expect((await breakwater('apply kept --prune')).stdout).toMatch(/^Deleted .*order-guard-settings\nApplied 0 files/m)
  expect((await stack.admin('GET', '/api/guard/order')).json.settings.enabled).toBe(true)
})

test('a profile that differs is a change, and a folder that names none keeps the live one', async () => {
  await breakwater('export edited')
  const dropped = await stack.admin('PUT', '/api/routes/bank', routes())
  expect(dropped.json.problems.map(({ message }) => message).join()).toContain('under the Spring profiles prod')
  expect(await breakwater('diff edited')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('profile changes from "" to "prod"'),
  })
  await breakwater('apply edited')
  expect(await vault()).toBe(401)

  const file = join(folder, 'edited/routes/bank.yml')
  renameSync(file, `${file.slice(0, -4)}2.yml`)
  expect(await breakwater('check edited')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('routes/bank.yml'),
  })
  renameSync(`${file.slice(0, -4)}2.yml`, file)

  rmSync(join(folder, 'edited/metadata.json'))
  writeFileSync(file, `# Edited\n${readFileSync(file)}`)
  expect((await breakwater('apply edited')).stdout).toContain('Applied 1 file')
  expect(await vault()).toBe(401)
})

test("a clone, a zip and a Nacos client's publish keep the profile too", async () => {
  const profileIn = async (namespace) =>
    (await stack.admin('GET', `/api/configs/${namespace}/GATEWAY_ROUTES/bank`)).json.profile
  await stack.publish(['routes/bank?profile=prod', routes()])
  await publishConfig(stack, { group: 'GATEWAY_ROUTES', dataId: 'bank', type: 'yaml', content: `# Nacos\n${routes()}` })
  await stack.admin('POST', '/api/namespaces/public/clone', { to: 'copy' })
  expect([await profileIn('public'), await profileIn('copy')]).toEqual(['prod', 'prod'])

  const form = new FormData()
  form.set('file', new Blob([(await nacos(stack, 'GET', '/cs/configs', { exportV2: 'true' })).bytes]))
  await stack.admin('DELETE', '/api/routes/bank')
  const query = new URLSearchParams({ import: 'true', policy: 'OVERWRITE', password: stack.secrets.adminToken })
  await fetch(`${stack.url}/nacos/v1/cs/configs?${query}`, { method: 'POST', body: form })
  expect([await profileIn('public'), await vault()]).toEqual(['prod', 401])
})

test('an export says what its token could not read', async () => {
  const { token } = await machineToken(stack, ['config:read'])
  expect((await breakwater('export partial', token)).stdout).toContain('lacks admin:read')
})
