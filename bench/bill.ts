/** What a deployment uses in a second. */
export interface Usage {
  requests: number
  cpuMs: number
  /** With alarms. */
  objectCalls: number
  objectMs: number
  rowsRead: number
  rowsWritten: number
  logEvents: number
}

const SECONDS_IN_MONTH = 30 * 86_400
const PLAN_DOLLARS = 5

/** An object is billed as 128 MB, whatever it uses. */
const GB_SECONDS_PER_MS = 0.128 / 1000

/** The Workers Paid plan in December 2026: what a month includes, and US dollars for each million past that. */
export const PRICES: Record<keyof Usage, { included: number; perMillion: number }> = {
  requests: { included: 10e6, perMillion: 0.3 },
  cpuMs: { included: 30e6, perMillion: 0.02 },
  objectCalls: { included: 1e6, perMillion: 0.15 },
  objectMs: { included: 400_000 / GB_SECONDS_PER_MS, perMillion: 12.5 * GB_SECONDS_PER_MS },
  rowsRead: { included: 25e9, perMillion: 0.001 },
  rowsWritten: { included: 50e6, perMillion: 1 },
  logEvents: { included: 20e6, perMillion: 0.6 },
}

/** A row for `console.table`: each item as its amount in a second and its dollars in a month, and then their total. */
export function monthlyBill(usage: Usage): Record<keyof Usage, string> & { dollars: number } {
  let total = PLAN_DOLLARS
  const items = (Object.keys(PRICES) as (keyof Usage)[]).map((item) => {
    const { included, perMillion } = PRICES[item]
    const dollars = (Math.max(0, usage[item] * SECONDS_IN_MONTH - included) * perMillion) / 1e6
    total += dollars
    return [item, `${Number(usage[item].toPrecision(3))}: $${dollars.toFixed(2)}`]
  })
  return { ...Object.fromEntries(items), dollars: Number(total.toFixed(2)) }
}
