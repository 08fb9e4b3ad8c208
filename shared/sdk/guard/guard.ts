import { BlockError } from '../../guard/errors.ts'
import { withContext } from './context.ts'
import { contextFor, type EntryOptions, enter, type GuardEntry } from './enter.ts'

type ErrorClass = abstract new (...args: never[]) => unknown
type Awaitable<Value> = Value | Promise<Value>

export interface GuardOptions<Args extends readonly unknown[], Result> extends EntryOptions<Args> {
  /** Answers a block, of this call or of one nested in it. It never sees other errors. */
  blockHandler?(...args: [...Args, BlockError]): Awaitable<Result>
  /** Answers a traced error, and a block if there is no `blockHandler`. */
  fallback?(...args: [...Args, unknown]): Awaitable<Result>
  /** The same, if there is no `fallback`. It takes no arguments of the call, so that many resources can share it. */
  defaultFallback?(error: unknown): Awaitable<Result>
  /** Thrown on as they are, and not counted. This list wins. */
  exceptionsToIgnore?: ErrorClass[]
  /** If given, only these are counted and answered. */
  exceptionsToTrace?: ErrorClass[]
}

/** Runs `work` under the rules of a resource. Its handlers have the precedence of Sentinel's `@SentinelResource`. */
export function guard<Result, const Args extends readonly unknown[] = []>(
  resource: string,
  work: (...args: NoInfer<Args>) => Awaitable<Result>,
  options: GuardOptions<Args, NoInfer<Result>> = {},
): Promise<Result> {
  const { blockHandler, fallback, defaultFallback } = options
  const args = options.args ?? ([] as readonly unknown[] as Args)

  return withContext(contextFor(resource), async () => {
    let entry: GuardEntry | undefined
    let counted: unknown
    try {
      entry = await enter(resource, options)
      return await work(...args)
    } catch (error) {
      if (error instanceof BlockError) {
        if (blockHandler) return await blockHandler(...args, error)
      } else if (entry && isTraced(error, options)) counted = error ?? null
      else throw error
      if (fallback) return await fallback(...args, error)
      if (defaultFallback) return await defaultFallback(error)
      throw error
    } finally {
      // After the fallback, as in Sentinel: its time is part of the call's, and the error it hid still counts.
      entry?.exit(counted)
    }
  })
}

function isTraced(
  error: unknown,
  lists: { exceptionsToIgnore?: ErrorClass[]; exceptionsToTrace?: ErrorClass[] },
): boolean {
  const isIn = (classes?: ErrorClass[]): boolean | undefined => classes?.some((type) => error instanceof type)
  return !isIn(lists.exceptionsToIgnore) && (isIn(lists.exceptionsToTrace) ?? true)
}
