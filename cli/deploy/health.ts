import * as z from 'zod'
import { describeError } from '#shared/base/runtime/log.ts'
import { sleep } from '#shared/base/time/deadline.ts'

/** A new version takes some seconds to reach every location. */
const PAUSES_MS = [1000, 2000, 4000, 8000]
const TIMEOUT_MS = 10_000

/** `unknown` is no failure: a new domain takes minutes to get its certificate, and a firewall may keep us out. */
export interface Health {
  status: 'UP' | 'DOWN' | 'unknown'
  detail?: string
}

const Answer = z.object({ status: z.unknown().optional(), detail: z.string().optional() })

export async function checkHealth(address: string): Promise<Health> {
  let health = await ask(address)
  for (const ms of PAUSES_MS) if (health.status !== 'UP') health = await sleep(ms).then(() => ask(address))
  return health
}

async function ask(address: string): Promise<Health> {
  try {
    const response = await fetch(`${address}/_admin/health`, {
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    const { status, detail } = Answer.safeParse(await response.json().catch(() => undefined)).data ?? {}
    if (response.ok && status === 'UP') return { status }
    // From 520 up, it is Cloudflare that answers.
    const isOurs = response.status >= 500 && response.status < 520
    return { status: isOurs ? 'DOWN' : 'unknown', detail: detail ?? `It answered ${response.status}.` }
  } catch (error) {
    return { status: 'unknown', detail: describeError(error) }
  }
}
