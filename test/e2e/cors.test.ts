import { beforeAll, beforeEach, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack()
let tokens

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner')
  const to = (id, ...filters) => route(id, upstream.url, ...filters)
  const routes = [
    to('private', 'Authenticate'),
    { ...to('shared', 'Authenticate'), predicates: ['Path=/shared/**', 'Method=PUT', 'Header=X-Tenant'] },
    { ...to('open'), metadata: { cors: { allowedOrigins: '*' } } },
  ]
  const cors = {
    allowedOriginPatterns: 'https://*.example.com:[*]',
    allowedMethods: ['PUT'],
    allowedHeaders: '*',
    allowCredentials: true,
    maxAge: 600,
  }
  await stack.publish([
    'routes/test',
    routeFile(routes, { globalcors: { corsConfigurations: { '[/shared/**]': cors } } }),
  ])
})
beforeEach(() => upstream.reset())

const origin = 'https://app.example.com:8443'
const preflight = (headers) =>
  stack.call('OPTIONS', '/shared/a', {
    headers: {
      origin,
      'access-control-request-method': 'PUT',
      'access-control-request-headers': 'x-tenant',
      ...headers,
    },
  })
const put = (token, from = origin) =>
  stack.call('PUT', '/shared/a', { token, headers: { origin: from, 'x-tenant': '1' } })

test('a preflight needs no sign-in and none of the headers that its route wants', async () => {
  expect(await preflight()).toMatchObject({
    status: 200,
    headers: {
      'access-control-allow-origin': origin,
      'access-control-allow-headers': 'x-tenant',
      'access-control-allow-methods': 'PUT',
      'access-control-max-age': '600',
    },
  })
  expect(upstream.received).toEqual([])
})

test('other origins and methods are refused', async () => {
  const answers = [
    await preflight({ origin: 'https://example.com.evil.test' }),
    await preflight({ 'access-control-request-method': 'DELETE' }),
    await put(tokens.owner, 'null'),
  ]
  expect(answers.map(({ json }) => json.code)).toEqual(Array(3).fill('cors_refused'))
})

test("headers are sent once, and on the gateway's own errors too", async () => {
  upstream.handler = (_request, response) =>
    response
      .writeHead(200, {
        'access-control-allow-origin': '*',
        'access-control-allow-credentials': 'true',
        vary: 'Origin',
      })
      .end()
  for (const answer of [await put(tokens.owner), await put()]) {
    expect(answer.lines).toMatchObject({
      'access-control-allow-origin': [origin],
      'access-control-allow-credentials': ['true'],
    })
    expect(answer.headers.vary.match(/Origin/g)).toHaveLength(1)
  }
})

test("a route's own policy applies, and without any a preflight goes upstream", async () => {
  expect((await stack.call('GET', '/open', { headers: { origin } })).headers['access-control-allow-origin']).toBe('*')
  await stack.call('OPTIONS', '/private', { headers: { origin, 'access-control-request-method': 'GET' } })
  expect(upstream.last).toMatchObject({ method: 'OPTIONS', url: '/private' })
})
