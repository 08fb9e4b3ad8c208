import { v7 as uuidv7 } from 'uuid'
import * as z from 'zod'
import { type FieldError, fieldErrors } from '../../base/http/fields.ts'
import { Problem } from '../../base/http/problem.ts'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { CellError, type DecimalMark, decimalMarkOf } from '../../formats/csv/cells.ts'
import { readSheet, type Sheet, type SheetLayout, type SheetRow } from '../../formats/csv/read-sheet.ts'
import type { Shop } from '../../identity/principal.ts'
import { StockChanges } from './stock-changes.ts'

const MAX_REPORTED_ERRORS = 500
export const SAMPLE_SIZE = 8

export const OVERFLOW = 'Has more cells than the header. Put quotes around a value that contains the separator'

export const ImportOptions = z.object({
  encoding: z.string().max(40).optional(),
  decimal: z.enum(['.', ',']).optional(),
})
export type ImportOptions = z.infer<typeof ImportOptions>

const RowError = z.object({ row: z.int(), field: z.string(), message: z.string() })

export const Report = z.object({
  /** Rows that can be applied. */
  rows: z.int(),
  /** Rows that cannot, of which `errors` has the first. */
  rejected: z.int(),
  errors: z.array(RowError),
  notes: z.array(z.string()),
  sample: z.array(z.record(z.string(), z.unknown())),
  stockChanges: StockChanges.optional(),
})
export type Report = z.infer<typeof Report>

/** How one kind of record is read from a sheet, and written. */
export interface ImportFormat<Row extends object> extends SheetLayout {
  /** Sees the whole sheet first, and may fill in cells. Returns notes, or throws a SyntaxProblem. */
  interpret?(sheet: Sheet, shop: Shop): string[]
  /** For the cells that are not plain text. Each may throw a CellError. */
  readers: Record<string, (cell: string, shop: Shop, mark?: DecimalMark) => unknown>
  row: z.ZodType<Row>
  /** `key` is what makes two rows the same record. */
  derive(row: Row, shop: Shop): { key: string } & Record<string, unknown>
  /**
   * SQL over `incoming`, whose `r` is each record as JSON. ?1 is the merchant and ?2 the time.
   * `countNew` selects how many do not exist yet, and `apply` writes them all.
   * `stockChanges` selects a StockChange for each whose stock it would replace with another.
   */
  countNew: string
  apply: string[]
  stockChanges?: string
}

/** Returns the rows that can be applied, each as JSON. */
export function checkRows<Row extends object>(
  bytes: Uint8Array,
  format: ImportFormat<Row>,
  shop: Shop,
  options: ImportOptions,
  now: number,
): { records: string[]; report: Report } {
  const { rows, notes } = sheetOf(bytes, format, shop, options.encoding)
  const mark = options.decimal ?? decimalMarkOf(rows.map(({ cells }) => cells.price))
  const report: Report = { rows: 0, rejected: 0, errors: [], notes, sample: [] }
  const records: string[] = []
  const rowsByKey = new Map<string, number>()

  for (const sheetRow of rows) {
    const { value, errors } = checkRow(sheetRow, format, shop, mark)
    const derived = value && format.derive(value, shop)
    const earlier = derived && rowsByKey.get(derived.key)
    if (earlier) errors.push({ field: '', message: `${derived.key} is in row ${earlier} too` })
    if (!derived || earlier) {
      report.rejected++
      noteErrors(report.errors, sheetRow.row, errors)
      continue
    }
    rowsByKey.set(derived.key, sheetRow.row)
    if (report.rows++ < SAMPLE_SIZE) report.sample.push(Object.fromEntries(Object.entries(value)))
    records.push(JSON.stringify({ ...value, ...derived, id: uuidv7(), createdAt: now }))
  }
  return { records, report }
}

/** Adds a row's errors to a report's, until that has enough. */
export function noteErrors(noted: Report['errors'], row: number, errors: FieldError[]): void {
  if (noted.length < MAX_REPORTED_ERRORS)
    noted.push(...errors.map(({ field, message }) => ({ row, field, message: message.slice(0, 300) })))
}

function checkRow<Row extends object>(
  { cells, overflows }: SheetRow,
  format: ImportFormat<Row>,
  shop: Shop,
  mark?: DecimalMark,
): { value?: Row; errors: { field: string; message: string }[] } {
  if (overflows) return { errors: [{ field: '', message: OVERFLOW }] }
  const values: Record<string, unknown> = {}
  const errors = []
  for (const [field, cell] of Object.entries(cells)) {
    try {
      values[field] = format.readers[field]?.(cell, shop, mark) ?? cell
    } catch (error) {
      if (!(error instanceof CellError)) throw error
      errors.push({ field, message: error.message })
    }
  }
  if (errors.length > 0) return { errors }
  const { data, error } = format.row.safeParse(values)
  return { value: data, errors: error ? fieldErrors(error) : [] }
}

function sheetOf<Row extends object>(
  bytes: Uint8Array,
  format: ImportFormat<Row>,
  shop: Shop,
  charset?: string,
): Sheet {
  try {
    const sheet = readSheet(bytes, format, charset)
    return { ...sheet, notes: [...sheet.notes, ...(format.interpret?.(sheet, shop) ?? [])] }
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    throw new Problem('malformed_body', `Row ${error.line}: ${error.message}`, { members: { line: error.line } })
  }
}
