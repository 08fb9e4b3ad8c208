import { describe, expect, test } from 'vitest'
import { call, deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true, copies: 2, env: { BREAKWATER_ADMIN_TOKEN: 'chosen-by-the-operator' } })

const everywhere = async (path) =>
  (await Promise.all(stack.urls.map((url) => call('GET', url + path)))).map((answer) => answer.status)

async function snapshotInKv() {
  return (await stack.miniflare.getKVNamespace('SNAPSHOTS', 'breakwater-control')).get('snapshot/gateway', 'json')
}

describe('a route set', () => {
  test('is only read in a dry run', async () => {
    const answer = await stack.admin(
      'PUT',
      '/api/routes/tried?dryRun=true',
      routeFile([route('b', upstream.url), route('a', 'lb://x')]),
    )
    expect([answer.status, answer.json.routes.map(({ id }) => id), answer.json.problems]).toEqual([200, ['b', 'a'], []])
    expect((await stack.admin('GET', '/api/routes/tried')).status).toBe(404)
    expect((await stack.admin('PUT', '/api/routes/tried?dryrun=true', '[]')).status).toBe(422)
  })

  test('carries traffic on every gateway 2 s after it is published', async () => {
    expect(await everywhere('/mine/hello')).toEqual([404, 404])
    await stack.publish([
      'routes/mine',
      routeFile([route('mine', upstream.url, 'StripPrefix=1'), route('bound', 'lb://order', 'StripPrefix=1')]),
    ])
    expect(await everywhere('/mine/hello?x=1')).toEqual([200, 200])
    expect(upstream.last.url).toBe('/hello?x=1')
    expect((await stack.call('GET', '/bound/health')).json).toEqual({ status: 'UP' })
  })

  test('is versioned in D1 and published to KV', async () => {
    const files = ['one', 'two', 'three'].map((id) => routeFile([route(id, upstream.url)]))
    for (const [index, file] of files.entries())
      expect((await stack.admin('PUT', '/api/routes/kept', file)).json.version).toBe(index + 1)
    const history = await stack.query(
      'control',
      "select content, author from config_history where data_id = 'kept' order by version",
    )
    expect(history).toEqual(files.map((content) => ({ content, author: 'admin' })))
    expect((await stack.admin('GET', '/api/routes/kept')).json).toMatchObject({
      version: 3,
      content: files[2],
      routes: [{ id: 'three' }],
    })
    await expect
      .poll(async () => (await snapshotInKv())?.routeSets.find((set) => set.name === 'kept')?.routes[0].id)
      .toBe('three')
  })

  test('takes simultaneous publishes in order', async () => {
    const answers = await times(10, (index) =>
      stack.admin('PUT', '/api/routes/raced', routeFile([route(`r${index}`, upstream.url)])),
    )
    expect(answers.map((answer) => answer.json.version).sort((a, b) => a - b)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
    const winner = answers.findIndex((answer) => answer.json.version === 10)
    expect((await stack.call('GET', `/r${winner}`)).status).toBe(200)
  })

  test.each([
    ['YAML', 'spring:\n  cloud:\n    gateway:\n      routes: [\n  oops: 1', 5, /Invalid YAML/],
    ['JSON', '[\n{"id": "a",\n"uri": }]', 3, /Invalid JSON/],
    ['a field', 'routes:\n- id: a\n  uri: http://a\n  order: soon', 4, /Route a: order must be a whole number/],
    [
      'an argument',
      'routes:\n- id: a\n  uri: http://a\n  filters:\n  - StripPrefix=many',
      5,
      /StripPrefix: parts must be/,
    ],
    ['a code page', Buffer.from('routes:\n- id: caf\xe9\n  uri: http://a', 'latin1'), 2, /not valid UTF-8/],
    ['the wrong file', 'server:\n  port: 80', 1, /no routes here/],
  ])('with a mistake in %s is refused by line, and what was live stays', async (_name, file, line, message) => {
    const answer = await stack.admin('PUT', '/api/routes/mine', file)
    expect(answer.json).toMatchObject({
      status: 422,
      code: 'invalid_config',
      problems: [{ severity: 'error', line, message: expect.stringMatching(message) }],
    })
    expect((await stack.call('GET', '/mine/hello')).status).toBe(200)
  })

  test('past the size limit is refused', async () => {
    expect((await stack.admin('PUT', '/api/routes/mine', '#'.repeat(1024 * 1024 + 1))).status).toBe(413)
  })

  test('can be deleted, and the shipped platform set then comes back', async () => {
    await stack.admin('PUT', '/api/routes/platform', '[]')
    expect((await stack.call('GET', '/api/product')).status).toBe(404)
    expect((await stack.admin('DELETE', '/api/routes/platform')).status).toBe(200)
    expect((await stack.call('GET', '/api/product')).status).toBe(401)
    expect((await stack.admin('DELETE', '/api/routes/platform')).status).toBe(404)
  })

  test('cannot lock the operator out, or reach the control and SSO workers', async () => {
    const routes = [{ id: 'all', uri: await deadAddress(), order: -1000, predicates: ['Path=/**'] }]
    const inner = ['admin', 'control', 'sso'].map((name) => ({ ...route(`to-${name}`, `lb://${name}`), order: -2000 }))
    await stack.admin('PUT', '/api/routes/greedy', routeFile([...routes, ...inner]))
    const paths = ['/anything', '/to-admin', '/to-control', '/to-sso', '/_admin/health', '/sso/jwks']
    expect((await times(6, (index) => stack.call('GET', paths[index]))).map((answer) => answer.status)).toEqual([
      502, 503, 503, 503, 200, 200,
    ])
    expect((await stack.admin('DELETE', '/api/routes/greedy')).status).toBe(200)
  })
})

test("Breakwater's cookies and machine tokens never reach an upstream, which cannot set them", async () => {
  const visitor = await backOfficeVisitor(stack, 'owner')
  upstream.handler = (_request, response) =>
    response
      .setHeader('set-cookie', ['theirs=1', 'breakwater_session=x', '=breakwater_sso=x', '__Host-Breakwater_login=x'])
      .end()
  const headers = {
    cookie: `a=1; ${visitor.cookie}; b=2`,
    'x-breakwater-principal': '{}',
    x_breakwater_principal: '{}',
  }
  const answer = await stack.call('GET', '/mine/x', { token: stack.secrets.adminToken, headers })
  expect(upstream.last.headers.cookie).toBe('a=1; b=2')
  expect(Object.keys(upstream.last.headers).join()).not.toMatch(/breakwater|authorization/i)
  expect(answer.headers['set-cookie']).toEqual(['theirs=1'])

  await stack.call('GET', '/mine/x', { token: 'the-upstreams-own' })
  expect(upstream.last.headers.authorization).toBe('Bearer the-upstreams-own')
  upstream.reset()
})

describe('a QPS flow rule', () => {
  const burst = async () => {
    await stack.clock.crawlFromNextSecond()
    return times(20, (index) => call('GET', `${stack.urls[index % 2]}/mine/x`))
  }

  test('holds across two gateways, and lets callers in again in the next window', async () => {
    await stack.publish(['rules/gateway/flow', [{ resource: 'mine', count: 5 }]])
    await everywhere('/mine/x')
    await stack.clock.skip(1000)
    const answers = await burst()
    expect(statusesOf(answers)).toEqual({ 200: 5, 429: 15 })
    const blocked = answers.find((answer) => answer.status === 429)
    expect([blocked.headers['retry-after'], blocked.json]).toMatchObject(['1', { code: 'flow_limited', route: 'mine' }])
    await stack.clock.skip(1000)
    expect(statusesOf(await burst())).toEqual({ 200: 5, 429: 15 })
  })

  test('with a bad field is refused by index and field, and the old rules stay', async () => {
    const answer = await stack.admin('PUT', '/api/rules/gateway/flow', [
      { resource: 'mine', count: 50 },
      { resource: 'x', count: -1 },
    ])
    expect(answer.json).toMatchObject({ status: 422, problems: [{ severity: 'error', index: 1, field: 'count' }] })
    expect((await stack.admin('GET', '/api/rules/gateway/flow')).json.rules).toMatchObject([
      { resource: 'mine', count: 5 },
    ])
  })

  test('survives a restart, as do the routes', async () => {
    await stack.restart()
    await everywhere('/mine/x')
    await stack.clock.skip(1000)
    expect(statusesOf(await burst())).toEqual({ 200: 5, 429: 15 })
  })
})
