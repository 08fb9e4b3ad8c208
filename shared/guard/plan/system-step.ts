import type { Limit } from '../engine/check.ts'
import type { SystemRule } from '../rules/rule-book.ts'
import { keyOf, type Step, whenUnreachable } from './call.ts'

const counter = 'inbound'

/** One check for all inbound calls, with the smallest value of each field. */
export function systemStep(rules: SystemRule[], prefix: string): Step | undefined {
  const smallest = (field: 'qps' | 'maxThread' | 'avgRt'): number =>
    Math.min(...rules.map((rule) => rule[field]).filter((value) => value >= 0))
  const [qps, maxThread, avgRt] = [smallest('qps'), Math.trunc(smallest('maxThread')), Math.trunc(smallest('avgRt'))]

  const limits: Limit[] = []
  if (Number.isFinite(qps)) limits.push({ type: 'qps', counter, count: qps })
  // Sentinel refuses only above maxThread, so one more than that fits.
  if (Number.isFinite(maxThread)) limits.push({ type: 'concurrency', counter, count: maxThread + 1, perCall: true })
  if (Number.isFinite(avgRt)) limits.push({ type: 'response-time', counter, maxMs: avgRt })
  if (rules.some((rule) => rule.adaptive)) limits.push({ type: 'adaptive', key: 'baseline', counter })
  if (limits.length === 0) return undefined

  const holdsSlot = limits.some(({ type }) => type === 'concurrency' || type === 'adaptive')
  return {
    cell: `${prefix}/system`,
    id: keyOf(...rules.map((rule) => rule.key)),
    check: { kind: 'system', limits, counters: [counter], holdsSlot },
    whenUnreachable: whenUnreachable(rules),
  }
}
