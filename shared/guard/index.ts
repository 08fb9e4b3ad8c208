// The guard for a worker's own code. See docs/guard.md.
export { type CallContext, contextHeaders, currentContext, withContext } from './code/context.ts'
export { type EntryOptions, enter, type GuardEntry } from './code/enter.ts'
export { type GuardOptions, guard } from './code/guard.ts'
export { type GuardRoutesOptions, guardRoutes } from './code/middleware.ts'
export { AuthorityError, BlockError, DegradeError, FlowError, ParamFlowError, SystemBlockError } from './errors.ts'
export type { BlockHandler } from './http/block-response.ts'
