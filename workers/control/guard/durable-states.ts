import { MemoryStates, type States } from '#shared/guard/engine/states.ts'

/** An object that is idle for this long loses its memory. State that matters for less is not worth a write. */
export const STORED_FROM_MS = 10_000

const SWEEP_EVERY_MS = 10 * 60_000

/** States in memory, backed by SQLite for those that must outlast an eviction. Storage exists only while it holds any. */
export class DurableStates implements States {
  readonly #storage: DurableObjectStorage
  readonly #memory = new MemoryStates()
  readonly #unsaved = new Map<string, { state: object; expiresAt: number }>()
  #hasTable: boolean

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage
    this.#hasTable = storage.sql.exec("select 1 from sqlite_master where name = 'states'").toArray().length > 0
  }

  find<State extends object>(key: string, now: number): State | undefined {
    const remembered = this.#memory.find<State>(key)
    if (remembered || !this.#hasTable) return remembered
    const [row] = this.#storage.sql.exec<{ state: string }>(
      'select state from states where key = ? and expires_at > ?',
      key,
      now,
    )
    return row && this.#memory.add<State>(key, JSON.parse(row.state))
  }

  add<State extends object>(key: string, state: State): State {
    return this.#memory.add(key, state)
  }

  keep(key: string, forMs: number, now: number): void {
    const state = forMs >= STORED_FROM_MS && this.#memory.find(key)
    if (state) this.#unsaved.set(key, { state, expiresAt: Math.min(now + forMs, Number.MAX_SAFE_INTEGER) })
  }

  /** The reply to the call that made these changes is held back until they are durable. */
  save(now: number): void {
    const { sql } = this.#storage
    for (const [key, { state, expiresAt }] of this.#unsaved) {
      if (!this.#hasTable) {
        sql.exec(
          'create table states (key text primary key, state text not null, expires_at integer not null) without rowid',
        )
        void this.#storage.setAlarm(Math.min(expiresAt, now + SWEEP_EVERY_MS))
        this.#hasTable = true
      }
      sql.exec('insert or replace into states values (?, ?, ?)', key, JSON.stringify(state), expiresAt)
    }
    this.#unsaved.clear()
  }

  async sweep(now: number): Promise<void> {
    const { sql } = this.#storage
    if (this.#hasTable) {
      sql.exec('delete from states where expires_at <= ?', now)
      const { last } = sql.exec<{ last: number | null }>('select max(expires_at) as last from states').one()
      if (last !== null) return this.#storage.setAlarm(Math.min(last, now + SWEEP_EVERY_MS))
    }
    this.#hasTable = false
    // Even an empty database is billed until it is deleted.
    await this.#storage.deleteAll()
  }
}
