import { beforeAll, expect, test } from 'vitest'
import { interposeGuard, tellInterposer } from '../support/fixtures.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'
import { realWait, steadily } from '../support/time.ts'

const upstream = useUpstream()
const stack = useStack({ copies: 3, arrange: (workers) => [interposeGuard(workers)] })
const get = (turn) => call('GET', `${stack.urls[turn % 3]}/busy`)

beforeAll(() =>
  stack.publish(
    ['routes/test', routeFile([route('busy', upstream.url)])],
    ['guard/gateway', { deadlineMs: 500 }],
    ['rules/gateway/flow', [{ resource: 'busy', count: 100 }]],
  ),
)

test('with leases, twice the limit offered gets no more than the limit in any window, and 95% of it', async () => {
  await times(3, get)
  await realWait(2005 - (Date.now() % 1000), 'the load starts with a second, in an empty window')
  const startedAt = Date.now()
  const { messages: before } = await tellInterposer(stack)
  const answers = await steadily(200, 4, get)
  const windows = Math.ceil((Date.now() - startedAt) / 1000 - 0.005)
  const passed = statusesOf(answers)[200]
  expect(passed).toBeGreaterThanOrEqual(0.95 * 400)
  expect(passed).toBeLessThanOrEqual(100 * (windows + 1))
  expect((await tellInterposer(stack)).messages - before).toBeLessThan(400)

  const points = async () =>
    (await stack.admin('GET', `/api/metrics/gateway?resource=busy&from=${startedAt}`)).json.points
  await expect.poll(async () => (await points()).reduce((sum, { pass }) => sum + pass, 0)).toBe(passed)
  // A second's count can include a few passes that were decided in the last moment of the second before.
  expect(Math.max(...(await points()).map(({ pass }) => pass))).toBeLessThanOrEqual(105)
})
