import { waitUntil } from 'cloudflare:workers'
import { discard } from '#shared/base/http/bytes.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'

/** Each may hold a body of 1 MiB, and a slow upstream must not fill the isolate's memory with them. */
const MAX_UNDER_WAY = 32

/** `waitUntil` gives no more time than this. */
const LONGEST_MS = 30_000

/** By their start: one whose request was cut off never says that it has ended. */
const underWay = new Set<{ startedAt: number }>()

/** Makes a call that nobody waits for, unless too many are under way. */
export function callAside(call: () => Promise<Response | undefined>, now: number): boolean {
  for (const each of underWay) if (now - each.startedAt > LONGEST_MS) underWay.delete(each)
  if (underWay.size >= MAX_UNDER_WAY) return false
  const started = { startedAt: now }
  underWay.add(started)
  waitUntil(
    call()
      .then((response) => discard(response?.body ?? null))
      .catch((error: unknown) => error instanceof Problem || logFailure('unhandled_error', error))
      .finally(() => underWay.delete(started)),
  )
  return true
}
