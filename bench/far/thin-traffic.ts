import { setTimeout as sleep } from 'node:timers/promises'
import type { Usage } from '../bill.ts'
import { seededRandom } from '../edge/clock.ts'
import type { Span } from './distance.ts'
import { type FarSite, send } from './site.ts'

export const PER_SECOND = 10

/** Longer than any report waits, so that the count begins and ends in steady traffic. */
const MARGIN_S = 6

export interface ThinTraffic {
  /** For each second. */
  usage: Omit<Usage, 'cpuMs'>
  /** Calls for each request, by binding, and alarms. */
  objectCalls: Record<string, number>
  /** Time for which nothing but a timer kept an object billed. */
  timerMs: number
}

/** Sends guarded requests at random times to random copies of the gateway, and counts what they cost. */
export async function sendThinTraffic(
  site: FarSite,
  isolates: number,
  seconds: number,
  seed: number,
): Promise<ThinTraffic> {
  const { clock, distance } = site
  const random = seededRandom(seed)
  const get = (copy: number): Promise<string> => send(site, copy, { path: '/guarded' })
  for (let copy = 0; copy < isolates; copy += 5)
    await Promise.all([0, 1, 2, 3, 4].map((more) => get((copy + more) % isolates)))

  const [startedAt, startedReallyAt] = [clock.now(), Date.now()]
  const isCounted = (ms: number): boolean => ms >= MARGIN_S * 1000 && ms < (MARGIN_S + seconds) * 1000
  const times = Array.from(
    { length: PER_SECOND * (seconds + MARGIN_S + 1) },
    () => random() * (seconds + MARGIN_S + 1) * 1000,
  )
  const copies = times.map(() => Math.floor(random() * isolates))
  await Promise.all(times.map((ms, index) => sleep(ms).then(() => get(copies[index] ?? 0))))

  const requests = times.filter(isCounted).length
  const spans = distance.spans.filter(({ from }) => isCounted(from - startedAt))
  const billed = spans.filter(({ kind, store }) => kind === 'alarm' || store === 'object')
  const logEvents = distance.logTimes.filter((at) => isCounted(at - startedReallyAt)).length
  // By requests and not by time, since a random stretch has a few more or fewer than its share.
  const perSecond = (count: number): number => (count * PER_SECOND) / requests
  const { objectMs, ...counts } = usageOf(spans)
  return {
    usage: {
      requests: PER_SECOND,
      logEvents: perSecond(logEvents),
      objectMs: perSecond(objectMs),
      objectCalls: perSecond(counts.objectCalls),
      rowsRead: perSecond(counts.rowsRead),
      rowsWritten: perSecond(counts.rowsWritten),
    },
    objectCalls: Object.fromEntries(
      Array.from(
        Map.groupBy(billed, ({ subject }) => subject ?? 'alarms'),
        ([name, all]) => [name, all.length / requests],
      ),
    ),
    timerMs: timerMsOf(spans),
  }
}

/** A deadline's timer is set just before the call that it guards and cleared just after, which is no wait of its own. */
const TIMER_SLACK_MS = 10

export function timerMsOf(spans: Span[]): number {
  const trimmed = spans.flatMap((span) => {
    const [from, to] = [span.from + TIMER_SLACK_MS, span.to - TIMER_SLACK_MS]
    return span.kind !== 'timer' ? span : from < to ? { ...span, from, to } : []
  })
  return busyMs(trimmed) - busyMs(spans.filter(({ kind }) => kind !== 'timer'))
}

export function usageOf(spans: Span[]): Pick<Usage, 'objectCalls' | 'objectMs' | 'rowsRead' | 'rowsWritten'> {
  return {
    objectCalls: spans.filter(({ kind, store }) => kind === 'alarm' || store === 'object').length,
    objectMs: busyMs(spans),
    rowsRead: spans.reduce((sum, { rowsRead }) => sum + rowsRead, 0),
    rowsWritten: spans.reduce((sum, { rowsWritten }) => sum + rowsWritten, 0),
  }
}

/** The time for which each object had at least one of these under way, summed over the objects. */
function busyMs(spans: Span[]): number {
  let total = 0
  for (const [object, own] of Map.groupBy(spans, (span) => span.object)) {
    let until = 0
    for (const { from, to } of object ? own.sort((a, b) => a.from - b.from) : []) {
      total += Math.max(0, to - Math.max(from, until))
      until = Math.max(until, to)
    }
  }
  return total
}
