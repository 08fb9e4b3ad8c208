import { Problem } from '../../base/http/problem.ts'
import type { Finding } from '../../base/text/finding.ts'
import { Cell } from '../engine/cell.ts'
import { type BlockKind, EXCEPTION_NAMES, type Outcome } from '../engine/check.ts'
import { cancel, localPermit, type Permit } from '../lease/permit.ts'
import type { Call, RequestFacts } from '../plan/call.ts'
import { Planner } from '../plan/planner.ts'
import { readRules } from '../rules/read-rules.ts'
import { emptyRuleBook, type RuleType } from '../rules/rule-book.ts'
import type { SimulatedCall, Simulation } from './input.ts'

/** Limits looked at, over all calls. It keeps a simulation within about a second of CPU. */
export const MAX_WORK = 1_000_000

export const RULE_LISTS = {
  flow: 'flow',
  degrade: 'degrade',
  paramFlow: 'param-flow',
  authority: 'authority',
  system: 'system',
  gateway: 'gw-flow',
} as const satisfies Record<keyof Simulation['rules'], RuleType>

type ExceptionName = (typeof EXCEPTION_NAMES)[BlockKind]

export interface Result {
  outcome: 'pass' | ExceptionName
  waitMs: number
  /** What a shadow rule would have done to a call that passed. */
  shadow?: ExceptionName
}

interface Running {
  endsAt: number
  permits: Permit[]
  outcome: Outcome
}

/** Replays calls on a virtual clock. As in Sentinel, a rule that is not valid is left out; `problems` says so. */
export function simulate(
  { startMs, rules, calls }: Simulation,
  defaultStartMs: number,
): { results: Result[]; problems: Finding[] } {
  const book = emptyRuleBook()
  const problems: Finding[] = []
  for (const [list, type] of Object.entries(RULE_LISTS) as [keyof typeof RULE_LISTS, RuleType][]) {
    const reading = readRules(type, rules[list] ?? [])
    Object.assign(book, { [type]: reading.rules })
    problems.push(...reading.problems.map((problem) => ({ ...problem, message: `${list}: ${problem.message}` })))
  }

  const replay = new Replay(new Planner('', book, 'enforced'), new Planner('', book, 'shadow'))
  const ruleCount = Object.values(book).flat().length
  if (new Set(calls.map((call) => call.resource)).size * ruleCount > MAX_WORK) throw tooLarge()
  return { results: calls.map((call) => replay.enter(call, (startMs ?? defaultStartMs) + call.at)), problems }
}

class Replay {
  readonly #enforced: { planner: Planner; cell: Cell }
  readonly #shadow: { planner: Planner; cell: Cell }
  /** The call that ends first is last. */
  readonly #running: Running[] = []
  #now = 0
  #work = 0

  constructor(enforced: Planner, shadow: Planner) {
    this.#enforced = { planner: enforced, cell: new Cell() }
    this.#shadow = { planner: shadow, cell: new Cell() }
  }

  enter(simulated: SimulatedCall, at: number): Result {
    this.#advanceTo(at)
    const call = callOf(simulated)
    const { permits, waitMs, blockedBy } = this.#pass(call, this.#enforced)
    if (blockedBy) return { outcome: EXCEPTION_NAMES[blockedBy], waitMs }

    const shadow = this.#pass(call, this.#shadow)
    const rtMs = Math.ceil(waitMs) + simulated.rt
    this.#schedule({
      endsAt: at + rtMs,
      permits: shadow.blockedBy ? permits : [...permits, ...shadow.permits],
      outcome: { result: simulated.error ? 'error' : 'ok', rtMs },
    })
    return { outcome: 'pass', waitMs, ...(shadow.blockedBy && { shadow: EXCEPTION_NAMES[shadow.blockedBy] }) }
  }

  #pass(
    call: Call,
    { planner, cell }: { planner: Planner; cell: Cell },
  ): { permits: Permit[]; waitMs: number; blockedBy?: BlockKind } {
    const permits: Permit[] = []
    let waitMs = 0
    for (const step of planner.plan(call)) {
      this.#work += 'check' in step ? 4 + step.check.limits.length : 1
      if (this.#work > MAX_WORK) throw tooLarge()
      const verdict = 'check' in step ? cell.admit(step.check, call.count, this.#now) : step
      if (!verdict.pass) {
        permits.forEach(cancel)
        return { permits, waitMs, blockedBy: verdict.kind }
      }
      if ('check' in step) permits.push(localPermit(cell, step.check, verdict, call.count, () => this.#now))
      waitMs += verdict.waitMs
    }
    return { permits, waitMs }
  }

  /** Calls that end in the same millisecond end in the order they began. */
  #schedule(call: Running): void {
    let [low, high] = [0, this.#running.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.#running[middle]?.endsAt ?? 0) > call.endsAt) low = middle + 1
      else high = middle
    }
    this.#running.splice(low, 0, call)
  }

  #advanceTo(time: number): void {
    for (let next = this.#running.at(-1); next && next.endsAt <= time; next = this.#running.at(-1)) {
      this.#running.pop()
      this.#now = next.endsAt
      for (const permit of next.permits) {
        permit.record(next.outcome, this.#now)
        permit.release()
      }
    }
    this.#now = time
  }
}

function callOf({ entryType, request, ...call }: SimulatedCall): Call {
  return { ...call, inbound: entryType === 'IN', request: request && factsOf(request) }
}

function factsOf({ headers, query, cookies, ...caller }: NonNullable<SimulatedCall['request']>): RequestFacts {
  const lookup = (fields: Record<string, string>, name: string): string | undefined =>
    Object.hasOwn(fields, name) ? fields[name] : undefined
  const lowered = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]))
  return {
    ...caller,
    host: lookup(lowered, 'host'),
    header: (name) => lookup(lowered, name.toLowerCase()),
    query: (name) => lookup(query, name),
    cookie: (name) => lookup(cookies, name),
  }
}

function tooLarge(): Problem {
  return new Problem(
    'simulation_too_large',
    `These calls meet more than ${MAX_WORK} rules in all. Use fewer of either.`,
  )
}
