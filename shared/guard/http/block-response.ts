import { problemResponse } from '../../http/problem.ts'
import type { Block } from '../client/entry.ts'
import type { BlockKind } from '../engine/check.ts'

const BLOCKS: Record<BlockKind, { status: number; code: string; message: string }> = {
  flow: { status: 429, code: 'flow_limited', message: 'Too many requests: a flow rule blocked this one.' },
  'param-flow': {
    status: 429,
    code: 'param_flow_limited',
    message: 'Too many requests like this one: a hot-parameter rule blocked it.',
  },
  authority: { status: 403, code: 'authority_denied', message: 'An authority rule does not allow this caller.' },
  degrade: { status: 503, code: 'circuit_open', message: 'The service is failing, so its circuit breaker is open.' },
  system: {
    status: 503,
    code: 'system_overloaded',
    message: 'The system is overloaded: a system rule blocked this request.',
  },
}

const FAILED_CLOSED = {
  status: 503,
  code: 'guard_unavailable',
  message: 'A rule could not be checked, and is set to fail closed.',
}

export function describeBlock(block: Block): { status: number; code: string; message: string } {
  return block.failedClosed ? FAILED_CLOSED : BLOCKS[block.kind]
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

export function blockProblem(block: Block, route: string): Response {
  const { status, code, message } = describeBlock(block)
  const members = { message, route, resource: block.resource, kind: block.kind }
  return problemResponse(status, code, message, { members, headers: blockHeaders(block) })
}
