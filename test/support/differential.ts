import { EXCEPTION_NAMES } from '#shared/guard/engine/check.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { RULE_LISTS, simulate } from '#shared/guard/simulation/simulate.ts'
import { seededRandom } from '../../bench/edge/clock.ts'
import { startEdge } from './edge.ts'

/**
 * Calls at random moments, in order. A stream is `{on, perSecond, from, until, make}`: the isolates that take it,
 * its rate, its span in ms, and what gives each call its fields.
 */
export function callsOf(streams, seed) {
  const random = seededRandom(seed)
  const calls = []
  for (const { on, perSecond, from = 0, until, make = () => ({}) } of streams) {
    const gap = () => (-Math.log(1 - random()) * 1000) / perSecond
    for (let at = from + gap(); at < until; at += gap())
      calls.push({ at: Math.floor(at), isolate: on[Math.floor(random() * on.length)], ...make(random) })
  }
  return calls.sort((a, b) => a.at - b.at)
}

/** The same calls and rules, in the simulator's terms, through the simulator and through isolates and their owners. */
export async function runBothWays({ rules, calls: given, ...network }) {
  const calls = given.map((call) => ({
    resource: 'r',
    origin: 'anonymous',
    entrance: 'r',
    entryType: 'IN',
    rt: 5,
    ...call,
  }))
  const edge = await startEdge({
    rules: Object.fromEntries(Object.entries(rules).map(([list, each]) => [RULE_LISTS[list], each])),
    isolates: 1 + Math.max(...calls.map(({ isolate }) => isolate)),
    ...network,
  })
  const startMs = edge.clock.now
  const { results, problems } = simulate(Simulation.parse({ rules, calls }), startMs)
  if (problems.some(({ severity }) => severity === 'error')) throw new Error(JSON.stringify(problems))

  const records = []
  await edge.clock.advance(calls.at(-1).at + 3000, () => {
    while (calls[records.length]?.at === edge.clock.now - startMs) {
      const { isolate, at: _at, rt, error, request, ...call } = calls[records.length]
      records.push(
        edge.call(isolate, { ...call, request: request && factsOf(request), rtMs: rt, result: error ? 'error' : 'ok' }),
      )
    }
  })
  const live = (await Promise.all(records)).map(({ entry, at, offeredAt }) => ({
    outcome: entry.pass ? 'pass' : EXCEPTION_NAMES[entry.kind],
    waitMs: at - offeredAt,
  }))
  const withCalls = (decisions) => decisions.map((decision, index) => ({ ...calls[index], ...decision }))
  return { simulated: withCalls(results), live: withCalls(live), edge }
}

function factsOf({ headers = {}, ...caller }) {
  return { ...caller, header: (name) => headers[name], query: () => undefined, cookie: () => undefined }
}

export const passes = (decisions) => decisions.filter(({ outcome }) => outcome === 'pass')
export const refusals = (decisions) => decisions.filter(({ outcome }) => outcome !== 'pass')
