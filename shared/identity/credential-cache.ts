import QuickLRU from 'quick-lru'
import { logFailure } from '../base/runtime/log.ts'
import { Refreshed, type RefreshPolicy } from '../base/runtime/refreshed.ts'
import { withDeadline } from '../base/time/deadline.ts'
import type { CredentialSource, Identified, LookupResult, WithdrawalUpdate } from './credential-source.ts'
import { type Position, Withdrawals } from './withdrawals.ts'

/** The cache holds between one and two times this many. */
const MAX_CREDENTIALS = 2000
const DEADLINE_MS = 4000

/** However quiet the logs are, a credential is looked up afresh this often. */
const LOOKED_UP_EVERY_MS = 5 * 60_000

export interface Freshness {
  /** A result that nothing has confirmed for this long is looked up again in the background. */
  refreshAfterMs: number
  /** And after this long it is not used. */
  maxAgeMs: number
  readLogsEveryMs: number
}

/** A withdrawn credential stops working within 5 s, whatever has failed. */
export const IN_ISOLATE: Freshness = { refreshAfterMs: 3500, maxAgeMs: 4500, readLogsEveryMs: 1000 }

/** What an object hands on must be young enough for an isolate to use. */
export const IN_OBJECT: Freshness = { refreshAfterMs: 3000, maxAgeMs: 3000, readLogsEveryMs: 500 }

interface Held {
  identified: Identified | null
  /** The last moment at which it is known to have been true. */
  asOf: number
  /** The logs up to here have been taken into account. */
  position: Position | undefined
}

/**
 * Remembers what credentials resolved to. Rather than ask about each one again, it reads the logs of withdrawals:
 * a result stays good while they say nothing of it. One cache can be the source of others.
 */
export class CredentialCache implements CredentialSource {
  readonly #source: CredentialSource
  readonly #freshness: Freshness
  readonly #policy: RefreshPolicy
  readonly #entries = new QuickLRU<string, Refreshed<Held>>({ maxSize: MAX_CREDENTIALS })
  #withdrawals = new Withdrawals()
  #logsAsOf = 0
  #readAt = 0
  #reading: Promise<void> | undefined

  constructor(source: CredentialSource, freshness: Freshness, waitUntil: (work: Promise<unknown>) => void) {
    this.#source = source
    this.#freshness = freshness
    this.#policy = {
      refreshAfterMs: LOOKED_UP_EVERY_MS,
      maxAgeMs: 2 * LOOKED_UP_EVERY_MS,
      deadlineMs: DEADLINE_MS,
      staleIfError: false,
      waitUntil,
    }
  }

  /** The answer, if it can be had without waiting. */
  peek(credential: string, now: number): Identified | null | undefined {
    return this.#peek(credential, now)?.identified
  }

  async identify(credential: string): Promise<LookupResult> {
    const { identified, asOf, position } = this.#peek(credential, Date.now()) ?? (await this.#entryOf(credential).get())
    return { identified, cached: { ageMs: Date.now() - asOf, position } }
  }

  /** Only in an object, where one call may await the work of another. */
  async withdrawals(since: Position | undefined): Promise<WithdrawalUpdate> {
    this.#readLogs(Date.now())
    await this.#reading
    return { logs: this.#withdrawals.tell(since), ageMs: Date.now() - this.#logsAsOf }
  }

  /** After a sign-out through this isolate, which the source may not have heard of yet. */
  refuse(credential: string, now: number): void {
    this.#entryOf(credential).set({ identified: null, asOf: now, position: undefined }, now)
  }

  #peek(credential: string, now: number): Held | undefined {
    const entry = this.#entries.get(credential)
    const held = entry?.peek(now)
    if (!entry || !held) return undefined
    if (held.identified) this.#confirm(held, held.identified, now)
    const age = now - held.asOf
    if (age >= this.#freshness.maxAgeMs) {
      entry.expireIfOlderThan(0, now)
      return undefined
    }
    // One that is not valid is left to expire, so that each further lookup is counted against whoever sent it.
    if (held.identified && age >= this.#freshness.refreshAfterMs) entry.reload(now)
    return held
  }

  #confirm(held: Held, { subjects }: Identified, now: number): void {
    this.#readLogs(now)
    const { position } = this.#withdrawals
    if (!held.position || !position) return
    if (held.position !== position) {
      const since = held.position
      const news = this.#withdrawals.concerning(subjects, since)
      if (news === 'something') held.asOf = Number.NEGATIVE_INFINITY
      if (news !== 'nothing' || position.some((serial, index) => serial < (since[index] ?? 0))) return
      held.position = position
    }
    held.asOf = Math.max(held.asOf, this.#logsAsOf)
  }

  #entryOf(credential: string): Refreshed<Held> {
    const entry = this.#entries.get(credential) ?? new Refreshed(() => this.#lookUp(credential), this.#policy)
    this.#entries.set(credential, entry)
    return entry
  }

  async #lookUp(credential: string): Promise<Held> {
    const sentAt = Date.now()
    const { position } = this.#withdrawals
    const { identified, cached = { ageMs: 0, position } } = await this.#source.identify(credential)
    return { identified, asOf: sentAt - cached.ageMs, position: cached.position }
  }

  #readLogs(now: number): void {
    if (now - this.#readAt < this.#freshness.readLogsEveryMs) return
    this.#readAt = now
    this.#reading = this.#read(now).catch((error: unknown) => logFailure('withdrawals_not_read', error))
    this.#policy.waitUntil(this.#reading)
  }

  async #read(sentAt: number): Promise<void> {
    const since = this.#withdrawals.position
    const { logs, ageMs } = await withDeadline(DEADLINE_MS, this.#source.withdrawals(since))
    if (logs.length === 0) return
    // A log that has gone back was restored from a backup, and will use its numbers again.
    if (logs.some(({ through }, index) => through < (since?.[index] ?? 0))) {
      this.#entries.clear()
      this.#withdrawals = new Withdrawals()
    }
    this.#withdrawals.learn(logs)
    this.#logsAsOf = Math.max(this.#logsAsOf, sentAt - ageMs)
  }
}
