import type * as z from 'zod'
import type * as schemas from './schemas.ts'

/** `key` names a rule's state. A rule keeps its key, and so its state, for as long as it is published unchanged. */
type Keyed<Schema extends z.ZodType> = z.output<Schema> & { key: string }

export type FlowRule = Keyed<typeof schemas.FlowRule>
export type DegradeRule = Keyed<typeof schemas.DegradeRule>
export type ParamFlowRule = Keyed<typeof schemas.ParamFlowRule>
export type AuthorityRule = Keyed<typeof schemas.AuthorityRule>
export type SystemRule = Keyed<typeof schemas.SystemRule>
export type GatewayRule = Keyed<typeof schemas.GatewayRule>
export type ApiGroup = Keyed<typeof schemas.ApiGroup>

/** All the rules of one application. */
export interface RuleBook {
  flow: FlowRule[]
  degrade: DegradeRule[]
  'param-flow': ParamFlowRule[]
  authority: AuthorityRule[]
  system: SystemRule[]
  'gw-flow': GatewayRule[]
  'gw-api-group': ApiGroup[]
}

export type RuleType = keyof RuleBook

export function emptyRuleBook(): RuleBook {
  return { flow: [], degrade: [], 'param-flow': [], authority: [], system: [], 'gw-flow': [], 'gw-api-group': [] }
}

export const RULE_TYPES = Object.keys(emptyRuleBook()) as [RuleType, ...RuleType[]]
