import { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import { forgottenInRestart } from '../../workers/control/guard/saved-states.ts'
import { LogSampler } from '../../workers/gateway/log-sampler.ts'
import { Buckets, Decisions } from './decisions.ts'
import { Edge, type Isolate, START } from './edge.ts'
import type { Place } from './network.ts'
import { RAMP_MS, Traffic } from './traffic.ts'

const TOKENS = 100
const UPSTREAM_MS = 20
const SETTLING_MS = 2000
const { sampleSuccessesAbove = Number.POSITIVE_INFINITY } = GatewaySettings.parse({})
const CALL = { resource: 'r', origin: 'anonymous', entrance: 'r', inbound: true, count: 1, traffic: 0 }

export interface Trial {
  isolates: number
  perSecond: number
  limit: number
  /** Of steady traffic, after the isolates have started. Then the upstream fails for 3 s. */
  seconds: number
  seed: number
  restartsOwner?: boolean
  usesRelays?: boolean
}

export interface Outcome extends Trial {
  /** The most passes decided in any window, and the most that may be. */
  busiestWindow: number
  bound: number
  /** Of the steady time: passes against the limit, refusals against requests, and those that the guard held up. */
  limitUsed: number
  refused: number
  waited: number
  p99WaitMs: number
  /** The most calls in any second of the whole run, at any one object of each kind. */
  busiestObjects: Record<string, number>
  callsPerRequest: number
  rowsPerSecond: number
  /** With the default settings. */
  logLinesPerSecond: number
  /** Durable Objects that were in use. */
  objects: number
  /** From the upstream starting to fail to the owner opening the breaker. */
  openingMs: number
  /** From the owner opening the breaker to the last call that any isolate let through. */
  breakerMs: number
  /** From a sign-out to the last request that was let in with its credential. */
  signOutMs: number
  /** Times that an isolate or relay gave its owner up, and checked the rule by itself. */
  fallbacks: number
  /** For each window of the steady time. */
  timeline: { offered: number; passed: number }[]
}

/** One run, on a network that loses 1% of calls, repeats 1%, skews clocks by up to 2 s and restarts things. */
export async function runTrial(trial: Trial): Promise<Outcome> {
  const { isolates, limit, seed, usesRelays = true } = trial
  using edge = new Edge({
    isolates,
    seed,
    rules: {
      flow: [{ resource: 'r', count: limit }],
      degrade: [{ resource: 'r', grade: 1, count: 0.5, timeWindow: 60, minRequestAmount: 5 }],
    },
    settings: usesRelays ? {} : { relayFromIsolates: 1_000_000 },
    rttMs: [5, 150],
    skewMs: 2000,
    loss: 0.01,
    repeats: 0.01,
  })
  using decisions = new Decisions(edge.clock)
  using run = new Run(edge, trial)
  await run.play()
  return run.outcome(decisions)
}

class Run implements Disposable {
  readonly #edge: Edge
  readonly #trial: Trial
  readonly #steadyFrom = START + RAMP_MS + SETTLING_MS
  readonly #steadyUntil: number
  readonly #signOutAt = this.#steadyFrom + 1000
  readonly #offered = new Buckets()
  readonly #steady = { answered: 0, passed: 0, logLines: 0, waits: [] as number[] }
  readonly #samplers = new WeakMap<Place, LogSampler>()
  readonly #logError = console.error
  #lastPassAt = 0
  #lastLetInAt = 0
  #fallbacks = 0

  constructor(edge: Edge, trial: Trial) {
    this.#edge = edge
    this.#trial = trial
    this.#steadyUntil = this.#steadyFrom + trial.seconds * 1000
    console.error = (line: string) => {
      if (line.includes('guard_unreachable')) this.#fallbacks++
    }
  }

  async play(): Promise<void> {
    const { clock, isolates, accounts } = this.#edge
    const traffic = new Traffic(this.#edge)
    await clock.advance(this.#steadyUntil + 3000 - START, () => {
      if (clock.now === this.#signOutAt) accounts.withdraw('token 0')
      if (clock.now >= this.#steadyFrom && clock.now < this.#steadyUntil) this.#restartThings()
      for (const index of traffic.arrivals(this.#trial.perSecond)) {
        const isolate = isolates[index]
        if (isolate) clock.on(isolate.place, () => void this.#request(isolate))
      }
    })
    await clock.advance(SETTLING_MS)
  }

  outcome(decisions: Decisions): Outcome {
    const { limit, seconds, restartsOwner } = this.#trial
    const edge = this.#edge
    const { answered, passed, waits } = this.#steady
    const sorted = Uint16Array.from(waits).sort()
    const steadyCalls = [...edge.objects.keys()]
      .flatMap((kind) => edge.hosts(kind))
      .flatMap(({ calls }) => [...calls].filter(([slice]) => this.#isSteady(slice * 100)))
      .reduce((sum, [, calls]) => sum + calls, 0)
    const [openedAt = Number.NaN] = edge.breakerOpenings
    return {
      ...this.#trial,
      busiestWindow: decisions.busiestWindow,
      bound: limit + (restartsOwner ? forgottenInRestart(limit) : 0),
      limitUsed: passed / (limit * seconds),
      refused: 1 - passed / answered,
      waited: waits.filter((ms) => ms > 0).length / answered,
      p99WaitMs: sorted[Math.floor(sorted.length * 0.99)] ?? 0,
      busiestObjects: Object.fromEntries(
        [...edge.objects.keys()].map((kind) => [kind, Math.max(...edge.hosts(kind).map((host) => host.busiestSecond))]),
      ),
      callsPerRequest: steadyCalls / answered,
      rowsPerSecond: edge.rowsWritten / ((this.#steadyUntil - START) / 1000),
      logLinesPerSecond: this.#steady.logLines / seconds,
      objects: [...edge.objects.keys()].filter((kind) => !kind.endsWith('database')).flatMap((kind) => edge.hosts(kind))
        .length,
      openingMs: openedAt - this.#steadyUntil,
      breakerMs: Math.max(0, this.#lastPassAt - openedAt),
      signOutMs: Math.max(0, this.#lastLetInAt - this.#signOutAt),
      fallbacks: this.#fallbacks,
      timeline: Array.from({ length: 2 * seconds }, (_, bucket) => {
        const at = this.#steadyFrom + 500 * bucket
        return { offered: this.#offered.inWindow(at), passed: decisions.inWindow(at) }
      }),
    }
  }

  [Symbol.dispose](): void {
    console.error = this.#logError
  }

  /** Each isolate and relay lives for 100 s on average. The hub and the credential root restart once. */
  #restartThings(): void {
    const edge = this.#edge
    const elapsed = edge.clock.now - this.#steadyFrom
    if (elapsed % 100 !== 0) return
    const isDue = (): boolean => edge.random() < 1 / 1000
    for (const index of edge.isolates.keys()) if (isDue()) edge.replace(index)
    for (const host of [...edge.hosts('relay'), ...edge.hosts('credential relay')]) if (isDue()) host.restart()
    if (elapsed === 2200) for (const host of [...edge.hosts('hub'), ...edge.hosts('credential root')]) host.restart()
    if (this.#trial.restartsOwner && elapsed % 3700 === 1300) for (const host of edge.hosts('owner')) host.restart()
  }

  /** What the gateway does with a request, less the HTTP. */
  async #request({ place, config, credentials, guard }: Isolate): Promise<void> {
    const { clock, random } = this.#edge
    const token = `token ${Math.floor(random() * TOKENS)}`
    this.#offered.add(clock.now)
    if (!config.peek(Date.now()) && !(await config.get().catch(() => undefined))) return
    const identified =
      credentials.peek(token, Date.now()) ?? (await credentials.identify(token).catch(() => undefined))?.identified
    if (identified && token === 'token 0') this.#lastLetInAt = clock.now

    const askedAt = clock.now
    const entry = await guard.enter(CALL)
    const sampler = this.#samplers.get(place) ?? new LogSampler()
    this.#samplers.set(place, sampler)
    const logRate = entry.pass ? sampler.rateFor(sampleSuccessesAbove, clock.now) : 1
    if (this.#isSteady(clock.now)) {
      this.#steady.logLines += logRate
      this.#steady.answered++
      this.#steady.passed += Number(entry.pass)
      this.#steady.waits.push(clock.now - askedAt)
    }
    if (!entry.pass) return
    this.#lastPassAt = clock.now
    setTimeout(() => entry.exit(clock.now >= this.#steadyUntil ? 'error' : 'ok'), UPSTREAM_MS)
  }

  #isSteady(at: number): boolean {
    return at >= this.#steadyFrom && at < this.#steadyUntil
  }
}
