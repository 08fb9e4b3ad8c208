// The guard for a worker's own code. See docs/guard.md.

export {
  AuthorityError,
  BlockError,
  DegradeError,
  FlowError,
  ParamFlowError,
  SystemBlockError,
} from '../../guard/errors.ts'
export type { BlockHandler } from '../../guard/http/block-response.ts'
export { type CallContext, contextHeaders, currentContext, withContext } from './context.ts'
export { type EntryOptions, enter, type GuardEntry } from './enter.ts'
export { type GuardOptions, guard } from './guard.ts'
export { type GuardRoutesOptions, guardRoutes } from './middleware.ts'
