import QuickLRU from 'quick-lru'
import { logFailure } from '../base/runtime/log.ts'
import { Refreshed, type RefreshPolicy } from '../base/runtime/refreshed.ts'
import { Signal } from '../base/runtime/signal.ts'
import { withDeadline } from '../base/time/deadline.ts'
import type { CredentialSource, Identified, LookupResult, WithdrawalUpdate } from './credential-source.ts'
import { type Position, Withdrawals } from './withdrawals.ts'

/** The cache holds between one and two times this many. */
const MAX_CREDENTIALS = 2000
const DEADLINE_MS = 4000

/** Logs that have not answered for this long are not waited for, and credentials are looked up one by one. */
const LOGS_PATIENCE_MS = 1000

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
  readonly #logsRead = new Signal()
  #withdrawals = new Withdrawals()
  /** When the logs were first asked for since they last answered. */
  #unansweredSince: number | undefined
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

  /** What it resolved to last, however long ago. Only for guessing what a request will need. */
  last(credential: string): Identified | null | undefined {
    return this.#entries.peek(credential)?.last?.identified
  }

  async identify(credential: string): Promise<LookupResult> {
    const { identified, asOf, position } = this.#peek(credential, Date.now()) ?? (await this.#renew(credential))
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
    if (age >= this.#freshness.maxAgeMs) return undefined
    // One that is not valid is left to expire, so that each further lookup is counted against whoever sent it.
    if (held.identified && age >= this.#freshness.refreshAfterMs && !this.#mayLogsConfirm(held, now)) entry.reload(now)
    return held
  }

  /** After an idle time, reading the logs takes one trip, where a lookup takes up to three. */
  async #renew(credential: string): Promise<Held> {
    const entry = this.#entryOf(credential)
    if (entry.last && this.#mayLogsConfirm(entry.last, Date.now())) {
      await this.#waitForLogs()
      const confirmed = this.#peek(credential, Date.now())
      if (confirmed) return confirmed
    }
    entry.expireIfOlderThan(0, Date.now())
    return entry.get()
  }

  #mayLogsConfirm({ identified, position, asOf }: Held, now: number): boolean {
    return !!identified && !!position && Number.isFinite(asOf) && this.#logsDueInMs(now) > 0
  }

  #logsDueInMs(now: number): number {
    return this.#unansweredSince === undefined ? 0 : this.#unansweredSince + LOGS_PATIENCE_MS - now
  }

  async #waitForLogs(): Promise<void> {
    const ms = this.#logsDueInMs(Date.now())
    if (ms > 0) await this.#logsRead.wait(ms)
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
    if (identified && !position && !cached.position) this.#policy.waitUntil(this.#lookUpAfterLogs(credential))
    return { identified, asOf: sentAt - cached.ageMs, position: cached.position }
  }

  /** The logs can confirm only a lookup that was made after they had been read, which the very first was not. */
  async #lookUpAfterLogs(credential: string): Promise<void> {
    this.#readLogs(Date.now())
    await this.#waitForLogs()
    // The first lookup must have ended, or this would be taken for it.
    await this.#entryOf(credential)
      .get()
      .catch(() => {})
    if (this.#withdrawals.position) this.#entryOf(credential).reload(Date.now())
  }

  #readLogs(now: number): void {
    if (now - this.#readAt < this.#freshness.readLogsEveryMs) return
    this.#readAt = now
    this.#unansweredSince ??= now
    this.#reading = this.#read(now)
      .catch((error: unknown) => logFailure('withdrawals_not_read', error))
      .finally(() => this.#logsRead.notify())
    this.#policy.waitUntil(this.#reading)
  }

  async #read(sentAt: number): Promise<void> {
    const since = this.#withdrawals.position
    const { logs, ageMs } = await withDeadline(DEADLINE_MS, this.#source.withdrawals(since))
    if (logs.length === 0) return
    this.#unansweredSince = undefined
    // A log that has gone back was restored from a backup, and will use its numbers again.
    if (logs.some(({ through }, index) => through < (since?.[index] ?? 0))) {
      this.#entries.clear()
      this.#withdrawals = new Withdrawals()
    }
    this.#withdrawals.learn(logs)
    this.#logsAsOf = Math.max(this.#logsAsOf, sentAt - ageMs)
  }
}
