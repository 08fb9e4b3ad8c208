import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { contentOf } from '#shared/guard/plan/rule-index.ts'
import type { RuleBook, RuleType } from '#shared/guard/rules/rule-book.ts'
import type { GuardSettings } from '#shared/guard/settings.ts'
import type { RouteSet } from '#shared/routing/definition.ts'
import type { GatewaySettings } from '#shared/routing/gateway-settings.ts'

export const DEFAULT_NAMESPACE = 'public'
export const ROUTES_GROUP = 'GATEWAY_ROUTES'
export const RULES_GROUP = 'SENTINEL_GROUP'

export interface ConfigKey {
  namespace: string
  group: string
  dataId: string
}

/** What a config means to the platform, if it is one that isolates run on. */
export type Definition =
  | { kind: 'guard'; settings: GuardSettings }
  | { kind: 'gateway'; settings: GatewaySettings }
  | { kind: 'routes'; set: RouteSet }
  | { kind: 'rules'; type: RuleType; rules: RuleBook[RuleType] }

/** A config that isolates run on: its key in the config centre, and its place in an application's snapshot. */
export interface Subject {
  key: ConfigKey
  app: string
  name: string
}

export function routeSetSubject(set: string): Subject {
  return {
    key: { namespace: DEFAULT_NAMESPACE, group: ROUTES_GROUP, dataId: set },
    app: GATEWAY_APP,
    name: `routes/${set}`,
  }
}

export function rulesSubject(app: string, type: RuleType): Subject {
  return {
    key: { namespace: DEFAULT_NAMESPACE, group: RULES_GROUP, dataId: `${app}-${type}-rules` },
    app,
    name: `rules/${type}`,
  }
}

export function guardSettingsSubject(app: string): Subject {
  return {
    key: { namespace: DEFAULT_NAMESPACE, group: RULES_GROUP, dataId: `${app}-guard-settings` },
    app,
    name: 'guard',
  }
}

export const GATEWAY_SETTINGS_SUBJECT: Subject = {
  key: { namespace: DEFAULT_NAMESPACE, group: 'GATEWAY', dataId: 'settings' },
  app: GATEWAY_APP,
  name: 'gateway',
}

/** Gives a rule that is unchanged the key it had, so that it keeps its state, and any other a new one. */
export function withRuleKeys(next: Definition, previous: Definition | undefined): Definition {
  if (next.kind !== 'rules') return next
  const earlier = Map.groupBy<string, { key: string }>(previous?.kind === 'rules' ? previous.rules : [], contentOf)
  const rules = next.rules.map((rule) => ({
    ...rule,
    key: earlier.get(contentOf(rule))?.shift()?.key ?? crypto.randomUUID().slice(0, 13),
  }))
  return { ...next, rules: rules as RuleBook[RuleType] }
}
