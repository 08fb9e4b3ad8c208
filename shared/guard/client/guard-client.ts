import { sleep } from '../../runtime/time.ts'
import { DEFAULT_SETTINGS } from '../default-settings.ts'
import type { Outcome } from '../engine/check.ts'
import { Lanes } from '../lease/lanes.ts'
import type { LinkHost } from '../lease/link.ts'
import { countHot } from '../metrics/hot-counts.ts'
import { bucketOf } from '../metrics/latency.ts'
import { type MetricsHost, Recorder, type Series } from '../metrics/recorder.ts'
import type { SeriesKey } from '../metrics/series.ts'
import type { Call, Plan } from '../plan/call.ts'
import { forced } from '../plan/forced.ts'
import { Planner } from '../plan/planner.ts'
import { emptyRuleBook, type RuleBook } from '../rules/rule-book.ts'
import type { GuardSettings } from '../settings.ts'
import { type Block, Entry } from './entry.ts'
import { Gatekeeper } from './gatekeeper.ts'

export type GuardHost = MetricsHost & LinkHost

export type MeteredCall = Call & SeriesKey

/** An isolate's guard for one application. */
export class GuardClient {
  readonly #app: string
  readonly #host: GuardHost
  readonly #gatekeeper: Gatekeeper
  readonly #recorder: Recorder
  #settings: GuardSettings = DEFAULT_SETTINGS
  #forced = new Map<string, 'open' | 'closed'>()
  #enforced: Planner
  #shadow: Planner

  constructor(app: string, host: GuardHost) {
    this.#app = app
    this.#host = host
    this.#gatekeeper = new Gatekeeper(new Lanes(host, () => this.#settings.deadlineMs))
    this.#recorder = new Recorder(host)
    this.#enforced = this.#shadow = new Planner(app, emptyRuleBook(), 'enforced')
  }

  get settings(): GuardSettings {
    return this.#settings
  }

  configure(rules: RuleBook, settings: GuardSettings): void {
    const active = settings.enabled ? rules : emptyRuleBook()
    this.#enforced = new Planner(this.#app, active, 'enforced')
    this.#shadow = new Planner(this.#app, active, 'shadow')
    this.#settings = settings
    this.#forced = new Map(settings.enabled ? Object.entries(settings.forcedBreakers) : [])
  }

  /** Checks a call against the application's rules, and sits out any wait that they impose. */
  enter(call: MeteredCall): Promise<Entry | Block> {
    return this.#enter(call, this.#enforced.plan(call), this.#shadow)
  }

  /** The same for limits that come from elsewhere, such as a route's filters. */
  enterWith(call: MeteredCall, plan: Plan): Promise<Entry | Block> {
    return this.#enter(call, this.#settings.enabled ? plan : [])
  }

  async #enter(call: MeteredCall, plan: Plan, shadow?: Planner): Promise<Entry | Block> {
    const position = this.#forced.get(call.resource)
    const passage = await this.#gatekeeper.pass(
      position ? forced(plan, position) : plan,
      call.count,
      (value, isBlocked) =>
        countHot(this.#recorder.countsOf(this.#recorder.seriesOf(call), Date.now()).hot, {
          value,
          calls: 1,
          blocked: Number(isBlocked),
        }),
    )
    const now = Date.now()
    if (!passage.pass) {
      const counts = this.#recorder.countsOf(this.#recorder.seriesOf(call), now)
      counts.block += call.count
      counts.blockedBy[passage.kind] = (counts.blockedBy[passage.kind] ?? 0) + call.count
      return { ...passage, resource: call.resource }
    }

    let series: Series | undefined
    // The clock starts here: time spent asking an object is ours, and must not make the resource look slow.
    const entry = new Entry(now, (outcome) => series && this.#countEnd(series, call.count, outcome))
    entry.add(passage.permits)
    if (passage.waitMs > 0) await sleep(passage.waitMs)

    series = this.#recorder.seriesOf(call)
    series.inFlight++
    this.#recorder.countsOf(series, passage.waitMs > 0 ? Date.now() : now).pass += call.count
    if (shadow && !shadow.isEmpty) this.#host.waitUntil(this.#tryInShadow(call, shadow, entry))
    return entry
  }

  /** In the background, so that a rule on trial adds nothing to a call's time. */
  async #tryInShadow(call: MeteredCall, shadow: Planner, entry: Entry): Promise<void> {
    const passage = await this.#gatekeeper.pass(shadow.plan(call), call.count)
    if (passage.pass) entry.add(passage.permits)
    else if (!passage.failedClosed) {
      this.#recorder.countsOf(this.#recorder.seriesOf(call), Date.now()).shadowBlock += call.count
    }
  }

  #countEnd(series: Series, count: number, { result, rtMs }: Outcome): void {
    const counts = this.#recorder.countsOf(series, Date.now())
    series.inFlight--
    counts.success += count
    counts.rtMs += rtMs
    const bucket = bucketOf(rtMs)
    counts.latency[bucket] = (counts.latency[bucket] ?? 0) + 1
    if (result === 'error') counts.error += count
  }
}
