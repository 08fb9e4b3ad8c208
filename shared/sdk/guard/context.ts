import { AsyncLocalStorage } from 'node:async_hooks'
import { ENTRANCE_HEADER } from '../../guard/http/origin.ts'

/** What a chain of calls carries with it. */
export interface CallContext {
  origin: string
  entrance: string
  /** The identity and trace headers that the service client passes on. */
  passedOn?: Record<string, string>
  /** Fires if the client hangs up, which may cancel the calls in this context where they stand. */
  signal?: AbortSignal
}

const storage = new AsyncLocalStorage<CallContext>()

export function currentContext(): CallContext | undefined {
  return storage.getStore()
}

/** Runs `work`, and everything that it calls, in a context. For RPC methods, queue consumers and cron triggers. */
export function withContext<Result>(context: CallContext, work: () => Result): Result {
  return storage.run(context, work)
}

/** Add these to a fetch over a service binding, and the other worker's calls keep this one's entrance. */
export function contextHeaders(): Record<string, string> {
  const context = currentContext()
  return context ? { [ENTRANCE_HEADER]: encodeURIComponent(context.entrance.toWellFormed()) } : {}
}
