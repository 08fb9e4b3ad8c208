import type { Child } from 'hono/jsx'
import { BarChart } from '#shared/back-office/pages/chart.tsx'
import { Notice, Section } from '#shared/back-office/pages/controls.tsx'
import { averageRtMs, type Point } from '#shared/guard/metrics/series.ts'
import type { RuleType } from '#shared/guard/rules/rule-book.ts'
import { MAX_CALLS, type SimulatedCall } from '#shared/guard/simulation/input.ts'
import { RULE_LISTS, simulate } from '#shared/guard/simulation/simulate.ts'
import { metricsOf } from '../metrics/metrics-object.ts'
import { count } from './context.ts'

const SECONDS = 60

/** Replays the last minute's calls against one rule alone. Metrics keep counts, so the calls are spread evenly. */
export async function whatIf(
  env: ControlEnv,
  app: string,
  type: RuleType,
  rule: { resource?: string; regex?: boolean },
): Promise<Child> {
  const start = Math.floor(Date.now() / 1000 - SECONDS) * 1000
  const { points } = await metricsOf(env, app).read(
    start,
    start + SECONDS * 1000 - 1,
    rule.regex ? undefined : rule.resource,
  )
  let room = MAX_CALLS
  const fitting = [...Map.groupBy(points as Point[], ({ at }) => at).values()].reverse().filter((second) => {
    room -= second.reduce((sum, { pass, block }) => sum + pass + block, 0)
    return room >= 0
  })
  const calls = fitting
    .flat()
    .flatMap((point) => callsOf(point, start))
    .sort((a, b) => a.at - b.at)
  if (calls.length === 0)
    return (
      <Notice tone="info">
        {room < 0
          ? `A replay takes at most ${count(MAX_CALLS)} calls, and the last second had more.`
          : 'There were no calls in the last minute to replay. Publish it as a shadow rule to try it safely.'}
      </Notice>
    )

  const [list = 'flow'] = Object.entries(RULE_LISTS).find(([, each]) => each === type) ?? []
  const { results } = simulate({ rules: { [list]: [{ ...rule, shadow: false }] }, calls }, start)
  const bars = Array.from({ length: SECONDS }, (_, second) => ({
    label: `${SECONDS - second} s ago`,
    values: [0, 0],
    title: `${SECONDS - second} s ago`,
  }))
  for (const [index, { at }] of calls.entries()) {
    const { values = [] } = bars[Math.floor(at / 1000)] ?? {}
    const layer = Number(results[index]?.outcome !== 'pass')
    values[layer] = (values[layer] ?? 0) + 1
  }
  const blocked = results.filter(({ outcome }) => outcome !== 'pass').length
  return (
    <Section title={`This rule would have blocked ${count(blocked)} of the last ${count(calls.length)} calls`}>
      <div class="card padded">
        <BarChart label="Calls a second" legend={['Would pass', 'Would be blocked']} bars={bars} format={count} />
      </div>
      {type.endsWith('-flow') && (
        <small class="muted">This is the worst case, in which every call has the same value.</small>
      )}
    </Section>
  )
}

function callsOf(point: Point, start: number): SimulatedCall[] {
  const { resource, origin, entrance, inbound, pass, block, error, success } = point
  const errorShare = success === 0 ? 0 : error / success
  const request = { ip: 'one', user: 'one', merchant: 'one', client: 'one', headers: {}, query: {}, cookies: {} }
  const same = {
    resource,
    origin,
    entrance,
    entryType: inbound ? ('IN' as const) : ('OUT' as const),
    count: 1,
    args: Array(8).fill('one'),
    request,
    rt: Math.round(averageRtMs(point)),
  }
  return Array.from({ length: pass + block }, (_, index) => ({
    ...same,
    at: point.at - start + Math.floor((index * 1000) / (pass + block)),
    error: Math.floor((index + 1) * errorShare) > Math.floor(index * errorShare),
  }))
}
