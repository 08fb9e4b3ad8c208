import { beforeAll, describe, expect, test, vi } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const PATIENT = { timeout: 10_000 }

const upstream = useUpstream()
const stack = useStack({ clock: true })

const command = (name) => stack.admin('GET', `/sentinel/gateway/${name}`)
const post = (name, form, type = 'application/x-www-form-urlencoded') =>
  stack.admin('POST', `/sentinel/gateway/${name}`, new URLSearchParams(form).toString(), { 'content-type': type })

beforeAll(() =>
  stack.publish(
    ['routes/test', routeFile([route('api', upstream.url), route('shut', upstream.url)])],
    ['guard/gateway', { originHeader: 'x-app' }],
  ),
)

describe('rules', () => {
  test.each([
    [
      'setRules?type=FLOW',
      'getRules?type=flow',
      { resource: 'shut', count: 0 },
      { grade: 1, limitApp: 'default', warmUpPeriodSec: 10 },
    ],
    [
      'setRules?type=degrade',
      'getRules?type=degrade',
      { resource: 'a+b %', count: 5, timeWindow: 3 },
      { minRequestAmount: 5 },
    ],
    ['setRules?type=authority', 'getRules?type=authority', { resource: 'x', limitApp: 'a' }, { strategy: 0 }],
    ['setParamFlowRules', 'getParamFlowRules', { resource: 'x', paramIdx: 0, count: 1 }, { durationInSec: 1 }],
    ['gateway/updateRules', 'gateway/getRules', { resource: 'x', count: 1 }, { intervalSec: 1 }],
    [
      'gateway/updateApiDefinitions',
      'gateway/getApiDefinitions',
      { apiName: 'g', predicateItems: [{ pattern: '/g' }] },
      {},
    ],
  ])('%s is read back by %s, with defaults filled in', async (setter, getter, rule, defaults) => {
    expect((await post(setter, { data: JSON.stringify([rule]) })).text).toBe('success')
    expect((await command(getter)).json).toMatchObject([{ ...rule, ...defaults }])
  })

  test('take effect, and are the ones that the admin API shows', async () => {
    expect((await stack.call('GET', '/shut')).status).toBe(429)
    expect((await stack.admin('GET', '/api/rules/gateway/flow')).json.rules).toMatchObject([{ resource: 'shut' }])
  })

  test('may be sent by GET and encoded twice, and system rules come back one for each field', async () => {
    const data = encodeURIComponent(encodeURIComponent(JSON.stringify([{ qps: 1000, avgRt: 9000 }])))
    await command(`setRules?type=system&data=${data}`)
    expect((await command('getRules?type=system')).json).toMatchObject([
      { avgRt: 9000, qps: -1 },
      { avgRt: -1, qps: 1000 },
    ])
    await command('setRules?type=system')
    expect((await command('getRules?type=system')).json).toEqual([])
  })

  test('that are invalid are refused, and the old ones stay', async () => {
    expect(await post('setRules?type=flow', { data: '[{"resource":"x","count":-1}]' })).toMatchObject({
      status: 400,
      text: 'Rule 0, count: Must be at least 0.',
    })
    expect((await post('setRules?type=flow', { data: '[{' })).status).toBe(400)
    expect((await command('getRules?type=flow')).json).toHaveLength(1)
  })

  test('are all off while the switch is', async () => {
    expect((await command('setSwitch?value=False')).text).toBe('Sentinel set switch value: False')
    expect([(await command('getSwitch')).text, (await stack.call('GET', '/shut')).status]).toEqual([
      'Sentinel switch value: false',
      200,
    ])
    await command('setSwitch?value=true')
    expect((await stack.call('GET', '/shut')).status).toBe(429)
    expect((await stack.admin('GET', '/api/guard/gateway')).json.settings.originHeader).toBe('x-app')
  })
})

describe('statistics', () => {
  let second
  let seen

  beforeAll(async () => {
    await stack.publish(['rules/gateway/flow', [{ resource: 'api', count: 4 }]])
    await stack.call('GET', '/_admin/health')
    await stack.clock.skipToNext(1000, 20)
    second = stack.clock.now() - (stack.clock.now() % 1000)
    const from = (origin, path) => () => stack.call('GET', path, { headers: { 'x-app': origin } })
    const take60Ms = () => stack.clock.skip(60)
    await upstream.overlap(1, from('web', '/api?status=500&hold'), take60Ms)
    await upstream.overlap(5, from('a|job', '/api?hold'), take60Ms)
    const running = stack.call('GET', '/shut?hold')
    await vi.waitUntil(() => upstream.held.length === 1, PATIENT)
    await stack.clock.skip(second + 1700 - stack.clock.now())
    const isReported = async () => (await command('clusterNodeById?id=shut')).json.passQps === 1
    await vi.waitUntil(isReported, PATIENT)
    const names = [
      'clusterNodeById?id=api',
      'clusterNodeById?id=shut',
      'cnode?id=ap',
      'origin?id=api',
      'jsonTree',
      'tree?id=api',
      'systemStatus',
      'cluster/server/metricList?namespace=gateway',
    ]
    seen = Object.fromEntries(await Promise.all(names.map(async (name) => [name, await command(name)])))
    upstream.release()
    await running
    await stack.clock.resume()
  })

  test('a node has the last whole second, the last minute and the calls in flight', () => {
    const node = seen['clusterNodeById?id=api'].json
    expect(node).toMatchObject({
      passQps: 4,
      blockQps: 2,
      totalQps: 6,
      successQps: 4,
      exceptionQps: 1,
      oneMinuteTotal: 6,
      threadNum: 0,
    })
    expect(node.averageRt).toBeGreaterThanOrEqual(59)
    expect(seen['clusterNodeById?id=shut'].json.threadNum).toBe(1)
    expect(seen.systemStatus.json).toMatchObject({ qps: 5, b: 2, rqps: 4, t: 1 })
    expect(seen['cluster/server/metricList?namespace=gateway'].json.api).toMatchObject([
      { resourceName: 'api', passQps: 4, blockQps: 2 },
    ])
  })

  test('the text views have their columns', () => {
    expect(seen['cnode?id=ap'].text.split('\n')).toEqual([
      'idx id  thread    pass      blocked   success    total    aRt   1m-pass   1m-block   1m-all   exception  ',
      expect.stringMatching(/^1 {3}api 0 {9}4\.0 {7}2\.0 {7}4\.0 {8}6\.0 {6}\d+\.0 +4 {9}2 {10}6 {8}1\.0 {8}$/),
      '',
    ])
    expect(seen['origin?id=api'].text).toMatch(
      /^id: api\n\nidx origin threadNum .*\n1 {3}a\|job +0 +3\.0 +2\.0 .*\n2 {3}web +0 +1\.0 +0\.0 /,
    )
    expect(seen['tree?id=api'].text).toMatch(
      /^EntranceNode: \S+\$\$api\(t:0 pq:4\.0 bq:2\.0 .*\n-api\(t:0 .* 1mp:4 1mb:2 1mt:6\)\n\r\n\r\nt:threadNum/,
    )
  })

  test('the tree runs from the root through entrances to resources', () => {
    const nodes = seen.jsonTree.json
    const parentOf = (node) => nodes.find(({ id }) => id === node.parentId)
    const leaf = nodes.find(({ resource }) => resource === 'api')
    expect([parentOf(leaf).resource, parentOf(parentOf(leaf))]).toEqual([
      'sentinel_gateway_context$$route$$api',
      nodes[0],
    ])
  })

  test('metric lines and points survive an eviction', async () => {
    await stack.evict('MetricsObject', { name: 'gateway' })
    expect((await command(`metric?startTime=${second}&endTime=${second}&identity=api`)).text).toMatch(
      new RegExp(`^${second}\\|api\\|4\\|2\\|4\\|1\\|\\d+\\|0\\|0\\|3\\n$`),
    )
    expect((await command(`metric?startTime=${second}&maxLines=1`)).text).toContain(
      `${second}|__total_inbound_traffic__|5|2|`,
    )
    expect((await command('metric')).text).toBe('')
    expect((await stack.admin('GET', '/api/metrics/gateway?resource=api&by=origin')).json.points).toMatchObject([
      { at: second, origin: 'web', pass: 1, error: 1 },
      { at: second, origin: 'a|job', pass: 3, block: 2, blockedBy: { flow: 2 } },
    ])
  })
})

test.each([
  ['', 400, 'Invalid command'],
  ['nope', 400, 'Unknown command `nope`'],
  ['getRules?type=x', 400, 'invalid type'],
  ['setParamFlowRules', 400, 'Bad data'],
  ['setSwitch', 400, 'value must be true or false'],
  ['cnode', 400, 'Invalid parameter: empty clusterNode name'],
  ['origin?id=zzz', 200, 'Not find cNode with id zzz'],
  ['clusterNodeById?id=zzz', 200, '{}'],
  ['version', 200, '1.8.9'],
  ['setClusterMode?mode=0', 400, 'Every rule is enforced globally, so there is no cluster mode to choose'],
])('/%s answers %i %s', async (name, status, text) => {
  expect(await command(name)).toMatchObject({ status, text })
})

test('the cluster reads describe an embedded server without a port', async () => {
  expect((await command('cluster/server/info')).json).toMatchObject({
    embedded: true,
    port: 0,
    flow: { sampleCount: 2 },
    connection: [{ namespace: 'gateway' }],
  })
  expect((await command('cluster/server/flowRules')).json).toMatchObject([{ resource: 'api' }])
  expect((await command('cluster/server/flowRules?namespace=other')).json).toEqual([])
})

test('every listed command answers, only to a machine token, and only to a form', async () => {
  for (const { url } of (await command('api')).json.filter(({ url }) => url !== '/setRules')) {
    expect([url, (await command(url.slice(1))).status]).toEqual([url, expect.toBeOneOf([200, 400])])
    expect((await stack.call('GET', `/_admin/sentinel/gateway${url}`)).status).toBe(401)
  }
  expect((await post('version', {}, 'application/json')).status).toBe(415)
})

describe('a simulation', () => {
  const simulate = (body) => stack.admin('POST', '/api/simulate', body)
  const calls = (count, more) => Array.from({ length: count }, () => ({ at: 0, resource: 'r', ...more }))

  test('answers each call, and says which rules it left out', async () => {
    const flow = [
      { resource: 'r', count: 5, controlBehavior: 2, maxQueueingTimeMs: 200 },
      { resource: 'r', count: -1 },
    ]
    expect((await simulate({ startMs: 0, rules: { flow }, calls: calls(3) })).json).toMatchObject({
      results: [
        { outcome: 'pass', waitMs: 0 },
        { outcome: 'pass', waitMs: 200 },
        { outcome: 'FlowException', waitMs: 0 },
      ],
      problems: [{ severity: 'error', index: 1, field: 'count' }],
    })
  })

  test('is bounded, and its mistakes are named', async () => {
    expect((await simulate({ rules: {}, calls: calls(20_001) })).json.errors).toMatchObject([{ field: 'calls' }])
    expect((await simulate({ rules: {}, calls: [...calls(1, { at: 5 }), ...calls(1)] })).json.errors).toMatchObject([
      { field: 'calls[1].at' },
    ])
    const flow = Array.from({ length: 2000 }, (_, index) => ({ resource: 'r', count: 1e6 + index }))
    expect((await simulate({ rules: { flow }, calls: calls(1000) })).json.code).toBe('simulation_too_large')
  })
})
