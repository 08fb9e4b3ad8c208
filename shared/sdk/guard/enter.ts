import { BlockError, blockError } from '../../guard/errors.ts'
import { ANONYMOUS } from '../../guard/http/origin.ts'
import { Traffic } from '../../guard/metrics/series.ts'
import { thisApplication } from './application.ts'
import { type CallContext, currentContext } from './context.ts'

export interface EntryOptions<Args extends readonly unknown[] = readonly unknown[]> {
  /** System rules look at `IN` calls only. The default is `OUT`. */
  entryType?: 'IN' | 'OUT'
  /** What hot-parameter rules read, by position. */
  args?: Args
  /** How many permits the call takes. The default is 1. */
  count?: number
}

/** An admitted call. Exit it exactly once, in `finally` or with `using`; later exits are ignored. */
export interface GuardEntry extends Disposable {
  /** Pass what was thrown, if anything, so that breakers count it. */
  exit(error?: unknown): void
}

/** Outside any context, a call is its own entrance. */
export function contextFor(resource: string): CallContext {
  return currentContext() ?? { origin: ANONYMOUS, entrance: resource }
}

/** Enters a resource by hand. Throws a BlockError if a rule refuses. */
export async function enter(resource: string, { entryType, args, count = 1 }: EntryOptions = {}): Promise<GuardEntry> {
  if (!Number.isInteger(count) || count < 1)
    throw new RangeError(`count must be a whole number of at least 1, not ${count}`)
  const client = await thisApplication().guard()
  const call = { ...contextFor(resource), resource, args, count, inbound: entryType === 'IN', traffic: Traffic.common }
  const entry = await client.enter(call)
  if (!entry.pass) throw blockError(entry)
  entry.abandonOn(call.signal)
  const exit = (error?: unknown): void =>
    entry.exit(error === undefined || error instanceof BlockError ? 'ok' : 'error')
  return { exit, [Symbol.dispose]: () => exit() }
}
