const BOOKKEEPING = new Set(['app', 'ip', 'port', 'gmtCreate', 'gmtModified'])
const SECONDS_PER_UNIT = [1, 60, 3600, 86_400]

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Turns a rule as Sentinel's dashboard writes it into a plain one. A plain one comes back as it is. */
export function fromDashboard(entry: Record<string, unknown>): Record<string, unknown> {
  const { rule: nested, ...outer } = withoutNulls(entry)
  const { interval, intervalUnit = 0, ...rule } = isRecord(nested) ? { ...outer, ...nested } : outer
  for (const field of BOOKKEEPING) delete rule[field]
  if (interval !== undefined)
    rule.intervalSec = Number(interval) * (SECONDS_PER_UNIT[Number(intervalUnit)] ?? Number.NaN)
  if (Array.isArray(rule.predicateItems)) rule.predicateItems = flattenGroups(rule.predicateItems)
  return rule
}

/** An API group matches when any item does, so a group of items inside it is the same as its items. */
function flattenGroups(items: unknown[]): unknown[] {
  return items.flatMap((item) => (isRecord(item) && Array.isArray(item.items) ? flattenGroups(item.items) : [item]))
}

function withoutNulls(record: Record<string, unknown>): Record<string, unknown> {
  const clean = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(clean) : isRecord(value) ? withoutNulls(value) : value
  return Object.fromEntries(
    Object.entries(record).flatMap(([key, value]) => (value === null ? [] : [[key, clean(value)]])),
  )
}
