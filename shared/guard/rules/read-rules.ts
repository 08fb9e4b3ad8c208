import type * as z from 'zod'
import { fieldErrors } from '../../base/http/fields.ts'
import type { Finding } from '../../base/text/finding.ts'
import { fromDashboard, isRecord } from './dashboard.ts'
import type { RuleBook, RuleType } from './rule-book.ts'
import { warningsOf } from './rule-warnings.ts'
import * as schemas from './schemas.ts'

export const MAX_RULES = 2000

const SCHEMAS = {
  flow: schemas.FlowRule,
  degrade: schemas.DegradeRule,
  'param-flow': schemas.ParamFlowRule,
  authority: schemas.AuthorityRule,
  system: schemas.SystemRule,
  'gw-flow': schemas.GatewayRule,
  'gw-api-group': schemas.ApiGroup,
} satisfies Record<RuleType, z.ZodObject>

export interface RuleReading<Type extends RuleType> {
  /** The valid rules, with defaults filled in, each keyed by its place in the list. */
  rules: RuleBook[Type]
  problems: Finding[]
}

/** Reads a list of Sentinel rules, plain or as its dashboard writes them, and reports every problem in it. */
export function readRules<Type extends RuleType>(type: Type, json: unknown): RuleReading<Type> {
  const rules: RuleBook[Type] = []
  const problems: Finding[] = []
  if (!Array.isArray(json) || json.length > MAX_RULES) {
    return { rules, problems: [{ severity: 'error', message: `Rules must be a JSON array of at most ${MAX_RULES}.` }] }
  }

  const schema: z.ZodObject = SCHEMAS[type]
  for (const [index, entry] of json.entries()) {
    const report = (severity: Finding['severity'], field: string, message: string): void => {
      problems.push({ severity, index, field, message: `Rule ${index}${field && `, ${field}`}: ${message}.` })
    }
    if (!isRecord(entry)) {
      report('error', '', 'Must be an object')
      continue
    }
    const written = fromDashboard(entry)
    const parsed = schema.safeParse(written)
    if (!parsed.success) {
      for (const { field, message } of fieldErrors(parsed.error)) report('error', field, message)
      continue
    }

    const rule = { ...parsed.data, key: `${type}.${index}` } as RuleBook[Type][number]
    for (const field of Object.keys(written).slice(0, 50)) {
      if (!Object.hasOwn(schema.shape, field))
        report('warning', field, `Is not a field of ${type} rules, and is ignored`)
    }
    if ('count' in rule && !('count' in written)) report('warning', 'count', 'Is missing, so it is 0')
    for (const [field, message] of warningsOf(type, rule, rules)) report('warning', field, message)
    ;(rules as unknown[]).push(rule)
  }
  return { rules, problems }
}
