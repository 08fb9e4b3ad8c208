import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { zipSync } from 'fflate'
import { afterAll, expect, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { useUpstream } from '../support/http.ts'
import { run } from '../support/processes.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const upstream = useUpstream()
const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
afterAll(() => rmSync(folder, { recursive: true }))

function breakwater(...args) {
  const env = { BREAKWATER_URL: stack.url, BREAKWATER_TOKEN: stack.secrets.adminToken }
  return run(process.execPath, [join(ROOT, 'cli/main.ts'), ...args], { env, cwd: folder })
}

function write(files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), content)
  }
}

const EDGE = 'shop/edge/src/main'
const live = async (path) => (await stack.admin('GET', `/api/${path}`)).json

test('a Spring project is imported, told what it lacks, and applied with its variables in one step', async () => {
  const routes = [route('basket', '${basket.url}', 'SignFilter')]
  write({
    [`${EDGE}/resources/bootstrap.properties`]: 'spring.application.name=shop-edge\n',
    [`${EDGE}/resources/application.yml`]: routeFile([route('dev', 'no://op')]),
    [`${EDGE}/resources/application-prod.yml`]: Buffer.from(
      `\uFEFF${routeFile(routes).replaceAll('\n', '\r\n')}`,
      'utf16le',
    ),
    [`${EDGE}/resources/limits.json`]: '[{"resource": "basket", "count": 50}]',
    [`${EDGE}/java/Audit.java`]: 'class Audit implements Ordered, GlobalFilter {}',
    'shop/edge/target/classes/application.yml': routeFile([route('built', 'no://op')]),
    'shop/stock/src/main/resources/application.yml':
      'feign.client.config.price.readTimeout: 900\nribbon.ConnectTimeout: 5\n',
    'shop/web/package.json': '{"name": "web"}',
    'shop/nacos_config_export.zip': zipSync({
      'DEFAULT_GROUP/stock.yml': Buffer.from('a: 1\n'),
      'SENTINEL_GROUP/stock-degrade-rules': Buffer.from('[{"resource": "count", "count": 1, "timeWindow": 5}]'),
    }),
  })
  const report = JSON.parse(
    (await breakwater('import', 'shop', '--out', 'moved', '--profile', 'prod', '--json')).stdout,
  )
  expect(report.moved.map(({ path }) => path).sort()).toEqual([
    'configs/public/DEFAULT_GROUP/stock.yml',
    'configs/public/SERVICE_CLIENTS/stock',
    'routes/shop-edge.yml',
    'rules/gateway/gw-flow.json',
    'rules/stock/degrade.json',
  ])
  expect(report).toMatchObject({
    variables: ['BASKET_URL'],
    aliases: ['SignFilter'],
    left: [{ path: 'edge/src/main/java/Audit.java' }, { message: expect.stringContaining('ribbon.ConnectTimeout') }],
  })
  expect((await breakwater('apply', 'moved')).code).toBe(1)

  write({
    'moved/configs/public/GATEWAY/aliases': '{"filters": {"SignFilter": "SetRequestHeader=X-Key, ${SIGNING_KEY}"}}',
    'moved/.env': `${readFileSync(join(folder, 'moved/.env.example'), 'utf8').trim()}${upstream.url}\nSIGNING_KEY=hunter2\nDB_PASSWORD=x\n`,
  })
  const steps = []
  for (const command of ['check', 'diff', 'apply', 'diff']) steps.push(await breakwater(command, 'moved'))
  expect(steps.map(({ code }) => code)).toEqual([0, 1, 0, 0])
  expect(steps.map(({ stdout }) => stdout).join()).not.toContain('hunter2')
  expect([(await stack.call('GET', '/basket')).status, upstream.last.headers['x-key']]).toEqual([200, 'hunter2'])
  expect((await live('variables')).variables).toMatchObject([
    { name: 'BASKET_URL', secret: false },
    { name: 'SIGNING_KEY', secret: true },
  ])
  expect((await live('clients/stock')).settings.services).toEqual({ price: { timeoutMs: 900 } })

  // Whoever has no .env file still applies a change, with the variables that are live.
  rmSync(join(folder, 'moved/.env'))
  write({ 'moved/routes/more.yml': routeFile([route('more', '${BASKET_URL}', 'SignFilter')]) })
  expect([(await breakwater('apply', 'moved')).code, (await stack.call('GET', '/more')).status]).toEqual([0, 200])
})

test('a .env file is pushed whole or not at all', async () => {
  write({ 'good.env': 'NEW_ONE=1\nPIN=1234\n', 'bad.env': 'NEW_TWO=2\nBASKET_URL=nowhere\n' })
  expect((await breakwater('variable', 'push', 'good.env', '--secret', 'PIN')).stdout).toBe(
    'NEW_ONE=1  not used\nPIN=(secret)  not used\nSet 2 variables.\n',
  )
  expect(await breakwater('variable', 'push', 'bad.env')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('would break the route set'),
  })
  expect((await breakwater('variable', 'list')).stdout).not.toContain('NEW_TWO')
})

test.each([
  [['shop', '--out', 'moved'], 'is not empty'],
  [['shop/web', '--out', 'none'], 'has no route files'],
  [['broken', '--out', 'none'], 'application-prod.yml:2: Invalid YAML'],
  [['missing', '--out', 'none'], 'is not a folder'],
])('import %j is refused', async (args, message) => {
  write({
    'broken/application.yml': routeFile([route('a', 'no://op')]),
    'broken/application-prod.yml': 'a:\n  b: c: d\n',
  })
  expect(await breakwater('import', ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) })
})
