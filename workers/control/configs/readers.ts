import QuickLRU from 'quick-lru'
import type { ConfigKey, ConfigRefusal } from '#shared/contracts/control.ts'
import { idOf } from './store.ts'

/** A Nacos client asks again as soon as its long poll ends, which is within 90 s. */
const LISTENS_FOR_MS = 100_000
const MAX_LISTENED = 10_000

/** A reader's time is stored only this often, since every new isolate reports. */
const HEARD_EVERY_MS = 3_600_000

type Versions = (number | null)[]

/** A worker's `liveConfig`, which reads some configs as one bundle. Earlier releases do not give their name. */
export interface BundleReader {
  keys: ConfigKey[]
  app?: string
}

type StoredReader = BundleReader & { heardAt: number; refusal?: ConfigRefusal }

/** How one worker stands to one config. A version is null where it found none. */
export interface Reader {
  app?: string
  heardAt: number
  /** The last version that it could use. Absent if there has been none. */
  runsOn?: number | null
  refused?: { version: number | null; reason: string }
}

export interface ConfigReaders {
  workers: Reader[]
  hasNacosListener: boolean
}

/** Who reads which configs, and what they made of them. */
export class ReaderTracker {
  readonly #kv: SyncKvStorage
  readonly #listened = new QuickLRU<string, true>({ maxSize: MAX_LISTENED, maxAge: LISTENS_FOR_MS })

  constructor(kv: SyncKvStorage) {
    this.#kv = kv
  }

  accept(bundle: string, versions: Versions): void {
    if (`${this.accepted(bundle)}` !== `${versions}`) this.#kv.put(`accepted/${bundle}`, versions)
  }

  accepted(bundle: string): Versions | undefined {
    return this.#kv.get(`accepted/${bundle}`)
  }

  record(bundle: string, reader: BundleReader, refusal: ConfigRefusal | undefined, now: number): void {
    const known = this.#kv.get<StoredReader>(`reader/${bundle}`)
    const isSame = known && known.app === reader.app && `${known.refusal?.versions}` === `${refusal?.versions}`
    if (isSame && now - known.heardAt < HEARD_EVERY_MS) return
    this.#kv.put<StoredReader>(`reader/${bundle}`, { ...reader, refusal, heardAt: now })
  }

  isKnown(bundle: string): boolean {
    return this.#kv.get(`reader/${bundle}`) !== undefined
  }

  listen(keys: ConfigKey[]): void {
    for (const key of keys) this.#listened.set(idOf(key), true)
  }

  of(key: ConfigKey): ConfigReaders {
    const workers = this.all().flatMap(({ id, reader }) => (id === idOf(key) ? reader : []))
    return { workers, hasNacosListener: this.#listened.has(idOf(key)) }
  }

  /** Each config that a worker reads, once for each such worker. */
  all(): { id: string; reader: Reader }[] {
    return [...this.#kv.list<StoredReader>({ prefix: 'reader/' })].flatMap(
      ([name, { keys, app, heardAt, refusal }]) => {
        const accepted = this.accepted(name.slice('reader/'.length))
        return keys.map((key, index) => {
          const refused = refusal && { version: refusal.versions[index] ?? null, reason: refusal.reason }
          return { id: idOf(key), reader: { app, heardAt, runsOn: accepted?.[index], refused } }
        })
      },
    )
  }
}
