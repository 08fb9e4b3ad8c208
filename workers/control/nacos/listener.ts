import { Hono } from 'hono'
import { logFailure } from '#shared/base/runtime/log.ts'
import { sleep } from '#shared/base/time/deadline.ts'
import { hubOf } from '../configs/hub.ts'
import { formatChanged, parseListening } from './listening.ts'
import type { NacosApp } from './params.ts'

const SHORTEST_HOLD_MS = 10_000
const LONGEST_HOLD_MS = 90_000
/** The answer has to leave before the client's own timeout. */
const MARGIN_MS = 500
const MAX_ATTEMPTS = 5

export const listenerRoutes = new Hono<NacosApp>().post('/', async (c) => {
  const listening = parseListening(c.var.params['Listening-Configs'] ?? '')
  for (const { key } of listening) c.var.configs.permit('read', key)

  const asked =
    c.req.header('long-pulling-timeout-no-hangup') === 'true' ? 0 : Number(c.req.header('long-pulling-timeout'))
  const until = Date.now() + (asked > 0 ? Math.min(Math.max(asked - MARGIN_MS, SHORTEST_HOLD_MS), LONGEST_HOLD_MS) : 0)
  // A deploy or an eviction drops the held call. Taking it up again is safe, as it changes nothing.
  for (let attempt = 1; ; attempt++) {
    try {
      const changed = await hubOf(c.env).watch(listening, until - Date.now())
      return c.text(formatChanged(changed.flatMap((index) => listening[index] ?? [])))
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || (error instanceof Error && 'overloaded' in error)) throw error
      logFailure('long_poll_interrupted', error)
      await sleep(100 * attempt)
    }
  }
})
