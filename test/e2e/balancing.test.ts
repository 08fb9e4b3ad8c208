import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { faultyService, tellInterposer } from '../support/fixtures.ts'
import { call, countBy, statusesOf, times, Upstream } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({
  clock: true,
  copies: 2,
  arrange({ gateway }) {
    const control = gateway.serviceBindings.CONTROL
    gateway.serviceBindings.CONTROL = 'control-link'
    return [faultyService('control-link', control)]
  },
})

const register = (serviceName, { port }, more) =>
  nacos(stack, 'POST', '/ns/instance', {
    serviceName,
    ip: 'localhost',
    port,
    metadata: `url=http://127.0.0.1:${port}`,
    ...more,
  })

async function serviceOf(name, ...weights) {
  const upstreams = await Promise.all(weights.map(() => new Upstream().start()))
  onTestFinished(() => Promise.all(upstreams.map((upstream) => upstream.stop())))
  for (const [index, upstream] of upstreams.entries()) await register(name, upstream, { weight: weights[index] })
  return upstreams
}

beforeAll(() => {
  const routes = ['weighted', 'fragile', 'sticky', 'kept', 'late', 'alias', 'merchant'].map((name) =>
    route(name, `lb://${name}`, 'StripPrefix=1'),
  )
  return stack.publish(
    ['routes/test', routeFile(routes, { discovery: { locator: { enabled: true } } })],
    [
      'clients/gateway',
      {
        services: {
          sticky: { balancer: 'consistent-hash', hashKey: 'header:X-Tenant' },
          late: { balancer: 'com.netflix.loadbalancer.RetryRule' },
        },
      },
    ],
  )
})

test('traffic follows the weights, and leaves a drained instance within 2 s', async () => {
  const [heavy, light, idle] = await serviceOf('weighted', 3, 1, 0)
  await times(40, () => stack.call('GET', '/weighted'))
  expect([heavy, light, idle].map(({ received }) => received.length)).toEqual([30, 10, 0])
  await nacos(stack, 'PUT', '/ns/instance', {
    serviceName: 'weighted',
    ip: 'localhost',
    port: heavy.port,
    enabled: false,
  })
  await stack.clock.skip(2000)
  await times(10, () => stack.call('GET', '/weighted'))
  expect([heavy, light].map(({ received }) => received.length)).toEqual([30, 20])
})

test('killing one of three upstreams under load loses no idempotent request', async () => {
  const upstreams = await serviceOf('fragile', 1, 1, 1)
  const worker = async (index) => {
    const answers = []
    for (let turn = 0; turn < 40; turn++) {
      if (index === 0 && turn === 15) upstreams[0].stop()
      answers.push(
        await call(index % 2 ? 'PUT' : 'GET', `${stack.urls[turn % 2]}/fragile?delay=15`, {
          body: index % 2 ? 'state' : undefined,
        }),
      )
    }
    return answers
  }
  expect(statusesOf((await times(12, worker)).flat())).toEqual({ 200: 480 })
  expect(upstreams[0].received.length).toBeGreaterThan(20)
  expect(new Set(upstreams[1].received.filter(({ method }) => method === 'PUT').map(({ body }) => body))).toEqual(
    new Set(['state']),
  )
})

test('a POST is never sent twice', async () => {
  const upstreams = await serviceOf('once', 1, 1)
  for (const upstream of upstreams) upstream.handler = (_request, response) => response.destroy()
  await expect
    .poll(async () => (await stack.call('POST', '/once', { body: 'pay' })).status, { message: 'through the locator' })
    .toBe(502)
  expect(upstreams.flatMap(({ received }) => received)).toHaveLength(1)
})

test('consistent hashing sends a key to the same instance from every gateway', async () => {
  await serviceOf('sticky', 1, 1, 1)
  const portsOf = (tenant) =>
    times(
      4,
      async (index) =>
        (await call('GET', `${stack.urls[index % 2]}/sticky`, { headers: { 'x-tenant': tenant } })).json.port,
    )
  const ports = await times(30, (tenant) => portsOf(`t${tenant}`))
  expect(ports.filter((each) => new Set(each).size > 1)).toEqual([])
  expect(Object.keys(countBy(ports.flat()))).toHaveLength(3)
})

test('the retry rule waits a moment for an instance to appear', async () => {
  const upstream = await new Upstream().start()
  onTestFinished(() => upstream.stop())
  expect((await stack.call('GET', '/late')).json.code).toBe('no_instance')
  // The gateway remembers the empty list, so only a call that waits and asks again can find the instance.
  const [answer] = await Promise.all([stack.call('GET', '/late'), register('late', upstream)])
  expect(answer.status).toBe(200)
})

test('an instance may be a binding, and registering cannot take over a bound name', async () => {
  await register('alias', { port: 1 }, { metadata: 'binding=order' })
  expect((await stack.call('GET', '/alias/health')).json).toEqual({ status: 'UP' })
  const [impostor] = await serviceOf('merchant', 1)
  await stack.clock.skip(2000)
  expect([(await stack.call('GET', '/merchant/health')).status, impostor.received]).toEqual([200, []])
})

test.each(['fail', 'hang'])('the last list is kept while the control worker is made to %s', async (mode) => {
  await serviceOf(`kept-${mode}`, 1)
  await expect.poll(async () => (await stack.call('GET', `/kept-${mode}`)).status).toBe(200)
  await tellInterposer(stack, { mode }, 'control-link')
  await stack.clock.skip(2000)
  expect(statusesOf(await times(5, () => stack.call('GET', `/kept-${mode}`)))).toEqual({ 200: 5 })
  await tellInterposer(stack, { mode: 'pass' }, 'control-link')
})
