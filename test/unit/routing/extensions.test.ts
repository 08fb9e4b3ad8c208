import { expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import { text } from '#shared/formats/spring/values.ts'
import { onRequest } from '#shared/routing/exchange.ts'
import { defineFilter } from '#shared/routing/factory.ts'
import { compose } from '../../../workers/gateway/compose.ts'

test('a registered filter, global filter and key resolver are checked, and run in their order', async () => {
  // The registry reads the extensions when it is loaded, and other files share this process.
  vi.resetModules()
  onTestFinished(() => vi.resetModules())
  const { EXTENSIONS } = await import('#shared/routing/extensions/installed.ts')
  const stamp = (mark) => onRequest(({ headers }) => headers.append('x-seen', mark))
  EXTENSIONS.filters.push(
    defineFilter({
      name: 'Stamp',
      shortcut: ['mark'],
      args: () => z.object({ mark: text }),
      build: ({ mark }) => stamp(mark),
    }),
  )
  EXTENSIONS.globalFilters.push({ name: 'Between', order: 1.5, filter: stamp('global') })
  EXTENSIONS.keyResolvers.tenantResolver = () => 'tenant'
  const { readRouteFile } = await import('#shared/routing/file/read-route-file.ts')
  const { buildRoutes } = await import('#shared/routing/build-routes.ts')
  const read = (...filters) =>
    readRouteFile(JSON.stringify([{ id: 'r', uri: 'no://op', predicates: ['Path=/'], filters }]), { name: 'set' })

  expect(read('Stamp').problems).toMatchObject([{ message: 'Route r: Stamp: mark is required.' }])
  const args = { keyResolver: '#{@tenantResolver}', 'redis-rate-limiter.replenishRate': 1 }
  expect(read({ name: 'RequestRateLimiter', args }).problems).toEqual([])

  const [route] = buildRoutes(read('Stamp=first', 'Stamp=second').set, [], () => {})
  const chain = compose(route.filters, async ({ outgoing }) => new Response(outgoing.headers.get('x-seen')))
  expect(await (await chain({ outgoing: { headers: new Headers() } })).text()).toBe('first, global, second')
})
