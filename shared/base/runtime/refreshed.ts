import { DeadlineError, withDeadline } from '../time/deadline.ts'
import { Signal } from './signal.ts'

export interface RefreshPolicy {
  /** Older than this, the value is still served while a new one is loaded in the background. */
  refreshAfterMs: number
  /** Older than this, callers wait for a new value. */
  maxAgeMs: number
  /** How old a value may be already when it is asked for now. This counts towards `maxAgeMs`. */
  lagMs?(): number
  deadlineMs: number
  /** Whether a value past `maxAgeMs` is better than none while loading fails. */
  staleIfError: boolean
  waitUntil(work: Promise<unknown>): void
}

/** A value kept in isolate memory and reloaded by the requests that use it, one at a time. */
export class Refreshed<Value> {
  readonly #load: (previous: Value | undefined) => Promise<Value>
  readonly #policy: RefreshPolicy
  readonly #loaded = new Signal()
  #held: { value: Value; asOf: number; lagMs: number } | undefined
  #failure: { error: unknown; at: number } | undefined
  #loadingUntil = 0
  #generation = 0

  constructor(load: (previous: Value | undefined) => Promise<Value>, policy: RefreshPolicy) {
    this.#load = load
    this.#policy = policy
  }

  /** The value that was loaded last, however old. */
  get last(): Value | undefined {
    return this.#held?.value
  }

  /** The last moment at which that value is known to have been current. */
  get currentAt(): number {
    return this.#held ? this.#held.asOf - this.#held.lagMs : Number.NEGATIVE_INFINITY
  }

  /** Somebody else has found that it was still current at that moment. */
  confirm(at: number): void {
    if (this.#held && at > this.currentAt) Object.assign(this.#held, { asOf: at, lagMs: 0 })
  }

  /** The value if it can be had without waiting. */
  peek(now: number): Value | undefined {
    const held = this.#held
    if (!held) return undefined
    const age = now - held.asOf + held.lagMs
    // Once loading has failed, making every caller wait for the next failure would only add its deadline to theirs.
    if (age >= this.#policy.maxAgeMs && !(this.#failure && this.#policy.staleIfError)) return undefined
    const lastTry = Math.max(held.asOf, this.#failure?.at ?? 0)
    if (now - lastTry >= this.#policy.refreshAfterMs) this.reload(now)
    return held.value
  }

  async get(): Promise<Value> {
    const giveUpAt = Date.now() + this.#policy.deadlineMs
    const earlierFailure = this.#failure
    for (let now = Date.now(); ; now = Date.now()) {
      const value = this.peek(now)
      if (value !== undefined) return value
      if (now >= giveUpAt || (this.#failure && this.#failure !== earlierFailure)) break
      this.reload(now)
      await this.#loaded.wait(giveUpAt - now)
    }
    if (this.#held && this.#policy.staleIfError) return this.#held.value
    throw this.#failure?.error ?? new DeadlineError(`No answer within ${this.#policy.deadlineMs} ms`)
  }

  /**
   * A value that is no older than `ageMs`, or else the last one. Unlike after `expire`, nobody else waits for it, and
   * however many ask, it is loaded once in that time.
   */
  async getNewerThan(ageMs: number): Promise<Value> {
    const now = Date.now()
    const lastTry = Math.max(this.#held?.asOf ?? 0, this.#failure?.at ?? 0)
    if (this.#held && now - lastTry >= ageMs) {
      this.reload(now)
      await this.#loaded.wait(this.#policy.deadlineMs)
    }
    return this.get()
  }

  /** Makes the next caller wait for a value loaded from now on. */
  expire(): void {
    this.#generation++
    this.#loadingUntil = 0
    if (this.#held) this.#held.asOf = Number.NEGATIVE_INFINITY
  }

  /** Replaces the value, and any that is being loaded. */
  set(value: Value, now: number): void {
    this.expire()
    this.#held = { value, asOf: now, lagMs: 0 }
  }

  expireIfOlderThan(ageMs: number, now: number): void {
    if (this.#held && now - this.#held.asOf >= ageMs) this.#held.asOf = Number.NEGATIVE_INFINITY
  }

  /** Loads a new value in the background, unless one is on its way. */
  reload(now: number): void {
    // A time, not a flag: the request that was loading may have been cut off.
    if (now < this.#loadingUntil) return
    this.#loadingUntil = now + this.#policy.deadlineMs
    this.#policy.waitUntil(this.#fetch(now))
  }

  async #fetch(asOf: number): Promise<void> {
    const generation = this.#generation
    const lagMs = this.#policy.lagMs?.() ?? 0
    try {
      const value = await withDeadline(this.#policy.deadlineMs, this.#load(this.#held?.value))
      if (generation !== this.#generation) return
      this.#held = { value, asOf, lagMs }
      this.#failure = undefined
    } catch (error) {
      this.#failure = { error, at: Date.now() }
    } finally {
      if (generation === this.#generation) this.#loadingUntil = 0
      this.#loaded.notify()
    }
  }
}
