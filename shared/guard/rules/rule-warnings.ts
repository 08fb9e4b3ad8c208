import { Behaviour, Grade, Listing, ParamMatch, PathMatch, Relation, Trip } from './codes.ts'
import { hotValueOf, itemValueOf } from './hot-values.ts'
import type { FlowRule, ParamFlowRule, RuleBook, RuleType } from './rule-book.ts'

type Warning = [field: string, message: string]
type Finder<Type extends RuleType> = (rule: RuleBook[Type][number], earlier: RuleBook[Type]) => Iterable<Warning>

const NEVER_LIMITS = 'Is not a known value, so the rule never blocks'

const FINDERS: { [Type in RuleType]: Finder<Type> } = {
  *flow(rule) {
    yield* clusterReading(rule)
    const queues = rule.controlBehavior === Behaviour.queue || rule.controlBehavior === Behaviour.warmUpQueue
    if (rule.strategy > Relation.chain) yield ['strategy', NEVER_LIMITS]
    else if (rule.strategy !== Relation.direct && !rule.refResource)
      yield ['refResource', 'Is missing, so the rule never blocks']
    if (rule.controlBehavior > Behaviour.warmUpQueue) yield ['controlBehavior', 'Is not a known value, and acts as 0']
    if (rule.limitApp.includes(',')) yield ['limitApp', 'Is one origin, commas included; write one rule for each']
    if (rule.grade === Grade.concurrency && rule.controlBehavior !== Behaviour.failFast) {
      yield ['controlBehavior', 'Has no effect on a concurrency rule']
    }
    if (rule.count > 0 && rule.count < 1 && !(queues && rule.grade === Grade.qps)) {
      yield ['count', 'Is below 1, so every call is blocked; only a rule that queues can pass fewer than one a second']
    }
  },

  *degrade(rule) {
    if (rule.grade === Trip.errorRatio && rule.count === 1) {
      yield ['count', 'The ratio must exceed it, so a breaker with 1 never opens; use 0.99']
    }
    if (rule.limitApp !== 'default') yield ['limitApp', 'Has no effect on a breaker']
  },

  *'param-flow'(rule) {
    yield* clusterReading(rule)
    yield* truncatedCount(rule)
    if (rule.limitApp !== 'default') yield ['limitApp', 'Has no effect on a hot-parameter rule']
    if (rule.paramIdx < 0) yield ['paramIdx', 'Is fixed by the first call: longer argument lists keep that position']
    for (const [index, item] of rule.paramFlowItemList.entries()) {
      const field = `paramFlowItemList[${index}]`
      const value = itemValueOf(item)
      if (value === undefined) yield [field, 'Is dropped: it needs an object of its classType and a count of 0 or more']
      else if (!/^(string|boolean)/.test(value) && value !== hotValueOf(Number(item.object))) {
        const matches = value.startsWith('long') ? 'only a bigint argument' : 'no JavaScript value'
        yield [field, `Matches ${matches}; a whole number is an int, a fraction a double, a character a string`]
      }
    }
  },

  *authority(rule, earlier) {
    if (rule.strategy > Listing.black) yield ['strategy', NEVER_LIMITS]
    if (/\s,|,\s|^\s|\s$/.test(rule.limitApp))
      yield ['limitApp', 'Spaces are part of the names, so those will not match']
    if (
      earlier.some(
        ({ resource, regex, shadow }) => resource === rule.resource && regex === rule.regex && shadow === rule.shadow,
      )
    ) {
      yield ['resource', 'Has an earlier authority rule, and only the first one applies']
    }
  },

  *system(rule) {
    for (const field of ['highestSystemLoad', 'highestCpuUsage'] as const) {
      if (rule[field] >= 0)
        yield [field, 'Cannot be read on Workers, and is ignored; set "adaptive": true in its place']
    }
    if (rule.maxThread >= 0)
      yield ['maxThread', `Blocks only above it, so ${Math.trunc(rule.maxThread) + 1} calls run at once`]
  },

  *'gw-flow'(rule) {
    yield* truncatedCount(rule)
    if (rule.paramItem?.pattern && rule.paramItem.matchStrategy === ParamMatch.prefix) {
      yield [
        'paramItem.matchStrategy',
        'As in Sentinel, 1 (prefix) limits every value; use 2 with a regex such as "free.*"',
      ]
    }
  },

  *'gw-api-group'(group) {
    for (const [index, { pattern, matchStrategy }] of group.predicateItems.entries()) {
      if (matchStrategy === PathMatch.exact && pattern.includes('*')) {
        yield [`predicateItems[${index}]`, `${pattern} is matched letter for letter; wildcards need matchStrategy 1`]
      }
    }
  },
}

/** What a valid rule does that its author may not expect. */
export function warningsOf<Type extends RuleType>(
  type: Type,
  rule: RuleBook[Type][number],
  earlier: RuleBook[Type],
): Iterable<Warning> {
  return FINDERS[type](rule, earlier)
}

function* clusterReading({ clusterMode, clusterConfig }: FlowRule | ParamFlowRule): Iterable<Warning> {
  if (!clusterMode) return
  const perClient = clusterConfig?.thresholdType === 1 ? '' : ', and is not multiplied by a number of clients'
  yield ['clusterMode', `Every limit is global here: count is the total for all isolates${perClient}`]
}

function* truncatedCount({ count, grade }: { count: number; grade: number }): Iterable<Warning> {
  if (grade > Grade.qps) yield ['grade', NEVER_LIMITS]
  if (!Number.isInteger(count)) yield ['count', `Loses its fraction, and acts as ${Math.trunc(count)}`]
}
