import { readFileSync } from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true, copies: 2 })
const get = (copy, path) => call('GET', stack.urls[copy] + path)

beforeAll(async () => {
  const fiveAMinute = readFileSync(new URL('../fixtures/routes/five-a-minute.yml', import.meta.url), 'utf8')
  const daily = { replenishRate: 100_000, burstCapacity: 86_400 * 100_000, requestedTokens: 86_400 }
  const routes = [
    route('ruled', upstream.url),
    route('daily', upstream.url, {
      name: 'RequestRateLimiter',
      args: { 'key-resolver': 'ip', 'redis-rate-limiter': daily },
    }),
  ]
  await stack.publish(
    ['routes/minute', fiveAMinute.replace('http://127.0.0.1:8914', upstream.url)],
    ['routes/test', routeFile(routes)],
    ['guard/gateway', { deadlineMs: 10_000 }],
    ['rules/gateway/degrade', [{ resource: 'ruled', grade: 1, count: 0.5, minRequestAmount: 12, timeWindow: 60 }]],
  )
})

test('a breaker stays closed while a sixth of the calls fail, all on one gateway, and opens when all do', async () => {
  const answers = []
  for (let round = 0; round < 90; round++)
    answers.push(...(await times(10, () => get(0, '/ruled'))), ...(await times(2, () => get(1, '/ruled?status=500'))))
  expect(statusesOf(answers)).toEqual({ 200: 900, 500: 180 })

  const fail = async () => statusesOf(await times(20, (index) => get(index % 2, '/ruled?status=500')))
  await expect.poll(fail).toEqual({ 503: 20 })
})

test('a rate limiter of 300 tokens passes five requests of 60, and says what is left', async () => {
  const startedAt = Date.now()
  const answers = []
  for (let request = 0; request < 5; request++) answers.push(await get(0, '/demo/x'))
  expect(statusesOf(answers)).toEqual({ 200: 5 })
  const replenished = 5 * Math.ceil((Date.now() - startedAt) / 1000)
  for (const [index, { headers }] of answers.entries()) {
    const surplus = headers['x-ratelimit-remaining'] - (240 - 60 * index)
    expect(surplus).toBeGreaterThanOrEqual(0)
    expect(surplus).toBeLessThanOrEqual(replenished)
  }
})

test('a rate limiter takes a daily quota of more tokens than 32 bits hold', async () => {
  expect((await get(0, '/daily')).headers).toMatchObject({
    'x-ratelimit-burst-capacity': '8640000000',
    'x-ratelimit-remaining': '8639913600',
  })
})
