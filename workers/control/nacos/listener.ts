import { Hono } from 'hono'
import { hubOf } from '../configs/hub.ts'
import { formatChanged, parseListening } from './listening.ts'
import { longPoll } from './long-poll.ts'
import type { NacosApp } from './params.ts'

const SHORTEST_HOLD_MS = 10_000
const LONGEST_HOLD_MS = 90_000
/** The answer has to leave before the client's own timeout. */
const MARGIN_MS = 500

export const listenerRoutes = new Hono<NacosApp>().post('/', async (c) => {
  const listening = parseListening(c.var.params['Listening-Configs'] ?? '')
  for (const { key } of listening) c.var.configs.permit('read', key)

  const asked =
    c.req.header('long-pulling-timeout-no-hangup') === 'true' ? 0 : Number(c.req.header('long-pulling-timeout'))
  const holdMs = asked > 0 ? Math.min(Math.max(asked - MARGIN_MS, SHORTEST_HOLD_MS), LONGEST_HOLD_MS) : 0
  const changed = await longPoll(holdMs, (leftMs) => hubOf(c.env).watch(listening, leftMs))
  return c.text(formatChanged(changed.flatMap((index) => listening[index] ?? [])))
})
