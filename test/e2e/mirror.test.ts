import { beforeEach, expect, test } from 'vitest'
import { deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const [real, mirror] = [useUpstream(), useUpstream()]
beforeEach(() => {
  real.reset()
  mirror.reset()
})

const publish = (...filters) => stack.publish(['routes/test', routeFile([route('a', real.url, ...filters)])])
const copied = (count) => expect.poll(() => mirror.received.filter(({ body }) => body !== undefined).length).toBe(count)
const CREDENTIALS = { authorization: 'Basic YTpi', cookie: 'a=1', 'x-auth-token': 't', 'x-api-key': 'k' }

test('copies a GET as it goes upstream, once, without credentials, and copies no POST or explanation', async () => {
  await stack.publish(['variables/PARTNER', { value: 'a-secret-value', secret: true }])
  await publish(
    `RequestMirror=${mirror.url}, 100`,
    'StripPrefix=1',
    'SetRequestHeader=X-Partner, ${PARTNER}',
    'Retry=1',
  )
  await stack.call('POST', '/a/x', { body: 'b' })
  await stack.admin('POST', '/api/routes/explain', { url: '/a/x' })
  await stack.call('GET', '/a/x?author=me&access_token=t&status=500', {
    headers: { ...CREDENTIALS, accept: 'text/csv' },
  })
  await copied(1)
  expect(real.received.map(({ headers }) => headers.cookie)).toEqual([undefined, 'a=1', 'a=1'])
  expect(mirror.received).toMatchObject([
    { method: 'GET', url: '/x?author=me&status=500', headers: { accept: 'text/csv', 'x-breakwater-mirror': '1' } },
  ])
  expect([...Object.keys(CREDENTIALS), 'x-partner'].filter((name) => name in mirror.last.headers)).toEqual([])
})

test('copies other methods and credentials when asked, and leaves the real body as it was', async () => {
  await publish(`RequestMirror=${mirror.url}, 100, POST PUT, true`)
  const [large, small] = ['x'.repeat(1_100_000), 'y'.repeat(300_000)]
  for (const body of [large, small]) {
    await stack.call('PUT', '/a', { body, headers: CREDENTIALS })
    expect([real.last.body === body, real.last.headers['content-length']]).toEqual([true, `${body.length}`])
  }
  await copied(1)
  expect([mirror.last.body === small, mirror.last.headers]).toMatchObject([true, CREDENTIALS])
})

test('answers while the mirror hangs or is down, and lets only so many copies wait', async () => {
  await publish(`RequestMirror=${mirror.url}`)
  const held = []
  mirror.handler = (_, response) => held.push(response)
  expect(statusesOf(await times(50, () => stack.call('GET', '/a')))).toEqual({ 200: 50 })
  await expect.poll(() => held.length).toBe(32)
  for (const response of held) response.end()

  await publish(`RequestMirror=${await deadAddress()}`)
  expect((await stack.call('GET', '/a')).json.port).toBe(real.port)
})

test('copies about its share', async () => {
  await publish(`RequestMirror=${mirror.url}, 25%`)
  for (let count = 0; count < 200; count++) await stack.call('GET', '/a')
  // Six standard deviations either way.
  expect(mirror.received.length).toBeGreaterThan(13)
  expect(mirror.received.length).toBeLessThan(87)
})
