import { Problem, type ProblemCode } from '../base/http/problem.ts'
import type { Block } from './client/entry.ts'
import type { BlockKind } from './engine/check.ts'

const BLOCKS: Record<BlockKind | 'failed-closed', [code: ProblemCode, message: string]> = {
  flow: ['flow_limited', 'Too many requests: a flow rule blocked this one.'],
  'param-flow': ['param_flow_limited', 'Too many requests like this one: a hot-parameter rule blocked it.'],
  authority: ['authority_denied', 'An authority rule does not allow this caller.'],
  degrade: ['circuit_open', 'The service is failing, so its circuit breaker is open.'],
  system: ['system_overloaded', 'The system is overloaded: a system rule blocked this request.'],
  'failed-closed': ['guard_unavailable', 'A rule could not be checked, and is set to fail closed.'],
}

export function describeBlock({ kind, failedClosed }: Block): [code: ProblemCode, message: string] {
  return BLOCKS[failedClosed ? 'failed-closed' : kind]
}

/** `Retry-After`, and the `RateLimit` fields of the IETF draft. */
export function blockHeaders({ kind, retryInMs, quota }: Block): Record<string, string> {
  const seconds = retryInMs === undefined ? undefined : Math.max(1, Math.ceil(retryInMs / 1000))
  return {
    ...(seconds && { 'retry-after': `${seconds}` }),
    ...(quota && {
      'ratelimit-policy': `"${kind}";q=${quota.count};w=${quota.windowSec}`,
      ratelimit: `"${kind}";r=0${seconds ? `;t=${seconds}` : ''}`,
    }),
  }
}

/** A rule refused a call. Being refused is not an error of the resource, and never counts toward a breaker. */
export class BlockError extends Problem {
  readonly block: Block

  constructor(block: Block) {
    const [code, message] = describeBlock(block)
    super(code, message, {
      headers: blockHeaders(block),
      members: { message, route: block.resource, resource: block.resource },
    })
    this.block = block
  }

  get resource(): string {
    return this.block.resource
  }

  /** Undefined if waiting will not help. */
  get retryInMs(): number | undefined {
    return this.block.retryInMs
  }

  /** Hono's own error handler looks for this. */
  getResponse(): Response {
    return this.toResponse()
  }
}

export class FlowError extends BlockError {
  override readonly name = 'FlowError'
}

export class DegradeError extends BlockError {
  override readonly name = 'DegradeError'
}

export class ParamFlowError extends BlockError {
  override readonly name = 'ParamFlowError'
}

export class AuthorityError extends BlockError {
  override readonly name = 'AuthorityError'
}

export class SystemBlockError extends BlockError {
  override readonly name = 'SystemBlockError'
}

const ERRORS: Record<BlockKind, typeof BlockError> = {
  flow: FlowError,
  degrade: DegradeError,
  'param-flow': ParamFlowError,
  authority: AuthorityError,
  system: SystemBlockError,
}

export function blockError(block: Block): BlockError {
  return new ERRORS[block.kind](block)
}
