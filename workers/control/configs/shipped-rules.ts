import { readRules } from '#shared/guard/rules/read-rules.ts'
import { emptyRuleBook, type RuleBook } from '#shared/guard/rules/rule-book.ts'

// Far above a real sale, and there to stop a runaway. Publishing rules of a type replaces the shipped ones of that type.
const FOR_ORDER = {
  flow: [{ resource: 'place-order', count: 2000 }],
  'param-flow': [{ resource: 'place-order', paramIdx: 0, count: 1000 }],
  degrade: [
    { resource: 'place-order', grade: 1, count: 0.5, minRequestAmount: 50, statIntervalMs: 10_000, timeWindow: 5 },
  ],
} as const

/** The rules that an application has until an operator publishes others. */
export function shippedRules(app: string): RuleBook {
  const book = emptyRuleBook()
  if (app !== 'order') return book
  for (const type of ['flow', 'param-flow', 'degrade'] as const)
    Object.assign(book, { [type]: readRules(type, FOR_ORDER[type]).rules })
  return book
}
