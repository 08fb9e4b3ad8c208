import type { Shop } from '../../identity/principal.ts'
import { checkRows, type ImportFormat, type ImportOptions } from './check-rows.ts'
import { type Import, StoredImports } from './stored-imports.ts'

/** One shop's imports of one kind of record from sheets. */
export class Importer<Row extends object> extends StoredImports {
  readonly #shop: Shop
  readonly #format: ImportFormat<Row>

  constructor(database: D1Database, shop: Shop, format: ImportFormat<Row>) {
    super(database, shop.id, format)
    this.#shop = shop
    this.#format = format
  }

  /** Checks a file and keeps its good rows. Nothing in the shop changes yet. */
  async preview(bytes: Uint8Array, options: ImportOptions, now: number): Promise<Import> {
    const { records, report } = checkRows(bytes, this.#format, this.#shop, options, now)
    return this.keep(records, report, now)
  }
}
