import type { Plan } from './call.ts'

/** A plan under a breaker that an operator holds open or closed. */
export function* forced(plan: Plan, position: 'open' | 'closed'): Plan {
  if (position === 'open') return yield { pass: false, kind: 'degrade', certainForMs: 0 }
  for (const step of plan) {
    if (!('check' in step)) yield step
    else {
      const limits = step.check.limits.filter(({ type }) => type !== 'breaker')
      if (limits.length + step.check.counters.length > 0)
        yield { ...step, clientKey: undefined, id: `${step.id} forced`, check: { ...step.check, limits } }
    }
  }
}
