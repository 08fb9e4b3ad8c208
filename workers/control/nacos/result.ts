// The envelope of Nacos's v2 and v3 APIs.
import type { Context } from 'hono'
import * as z from 'zod'
import type { Problem, ProblemCode } from '#shared/base/http/problem.ts'
import type { NacosApp } from './params.ts'

const CODES = {
  'parameter missing': 10_000,
  'access denied': 10_001,
  'parameter validate error': 20_002,
  'resource not found': 20_004,
  'resource conflict': 20_005,
  'instance not found': 21_003,
  'instance error': 21_004,
  'service already exist': 21_007,
  'service not exist': 21_008,
  'service delete failure': 21_009,
  'health check still running': 21_011,
  'namespace not exist': 22_001,
  'namespace already exist': 22_002,
  'server error': 30_000,
}

type ResultCode = keyof typeof CODES

const BY_PROBLEM: Partial<Record<ProblemCode, ResultCode>> = {
  unauthenticated: 'access denied',
  forbidden: 'access denied',
  not_found: 'resource not found',
  edit_conflict: 'resource conflict',
}

const BY_CAUSE = new Map<unknown, ResultCode>([
  ['no_instance', 'instance not found'],
  ['no_service', 'service not exist'],
  ['service_exists', 'service already exist'],
  ['has_instances', 'service delete failure'],
  ['mixed_kinds', 'instance error'],
  ['is_probed', 'health check still running'],
  ['no_namespace', 'namespace not exist'],
  ['namespace_exists', 'namespace already exist'],
])

const FieldErrors = z.array(z.object({ message: z.string() })).catch([])

export interface Result {
  code: number
  message: string
  data: unknown
}

export function success(data: unknown): Result {
  return { code: 0, message: 'success', data }
}

/** A handler for a change that has nothing to report. */
export function successAfter(
  change: (c: Context<NacosApp>) => Promise<void>,
): (c: Context<NacosApp>) => Promise<Response> {
  return async (c) => {
    await change(c)
    return c.json(success('ok'))
  }
}

/** As in Nacos, the message names the kind of failure, and `data` says what went wrong. */
export function failure(message: ResultCode, detail: string | null = null): Result {
  return { code: CODES[message], message, data: detail }
}

export function resultCodeOf({ code, cause, status, members }: Problem): ResultCode {
  const known = BY_CAUSE.get(cause) ?? BY_PROBLEM[code]
  if (known || status >= 500) return known ?? 'server error'
  const isMissing = FieldErrors.parse(members.errors).some(({ message }) => message === 'Is required')
  return isMissing ? 'parameter missing' : 'parameter validate error'
}
