import type { Alarm } from './alarm.ts'
import type { StateStore } from './saved-states.ts'

const SWEEP_EVERY_MS = 10 * 60_000

/** So that a busy object, whose rows last a second or two, does not keep dropping and making its table. */
const MIN_SWEEP_GAP_MS = 10_000

/** A guard object's stored states, in SQLite. Storage exists only while it holds any. */
export class StateTable implements StateStore {
  readonly #storage: DurableObjectStorage
  readonly #alarm: Alarm
  #exists: boolean

  constructor(storage: DurableObjectStorage, alarm: Alarm) {
    this.#alarm = alarm
    this.#storage = storage
    this.#exists = storage.sql.exec("select 1 from sqlite_master where name = 'states'").toArray().length > 0
  }

  read(key: string, now: number): string | undefined {
    if (!this.#exists) return undefined
    const query = 'select state from states where key = ? and expires_at > ?'
    return this.#storage.sql.exec<{ state: string }>(query, key, now).toArray()[0]?.state
  }

  write(key: string, json: string, expiresAt: number, now: number): void {
    const { sql } = this.#storage
    if (!this.#exists) {
      sql.exec(
        'create table states (key text primary key, state text not null, expires_at integer not null) without rowid',
      )
      this.#sweepAfter(expiresAt, now)
      this.#exists = true
    }
    sql.exec('insert or replace into states values (?, ?, ?)', key, json, expiresAt)
  }

  async sweep(now: number): Promise<void> {
    const { sql } = this.#storage
    if (this.#exists) {
      sql.exec('delete from states where expires_at <= ?', now)
      const { last } = sql.exec<{ last: number | null }>('select max(expires_at) as last from states').one()
      if (last !== null) return this.#sweepAfter(last, now)
    }
    this.#exists = false
    // Even an empty database is billed until it is deleted.
    await this.#storage.deleteAll()
  }

  #sweepAfter(expiresAt: number, now: number): void {
    this.#alarm.setBy(Math.min(Math.max(expiresAt, now + MIN_SWEEP_GAP_MS), now + SWEEP_EVERY_MS))
  }
}
