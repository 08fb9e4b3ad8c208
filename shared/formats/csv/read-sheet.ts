import { CsvError, type InfoRecord, parse } from 'csv-parse/sync'
import * as z from 'zod'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { decodeSheet } from './encoding.ts'
import { isQuestion, keyOf } from './headings.ts'

export const MAX_ROWS = 100_000
/** With the empty ones. Excel can save all 1,048,576 rows of a sheet. */
const MAX_RECORDS = 1_100_000
/** With more or fewer cells than the header. The parser takes ten times as long over one of these. */
const MAX_UNEVEN_RECORDS = 150_000
const MAX_COLUMNS = 200
const MAX_ROW_LENGTH = 65_536
const MAX_ROWS_ABOVE_HEADER = 30
const SEPARATORS = [',', ';', '\t', '|']

export interface SheetLayout {
  /** Each field, and the other headings that it goes by. `In stock?` may stand for another field than `In stock`. */
  columns: Record<string, string[]>
  /** Each group needs one of its fields. */
  required: string[][]
}

export interface SheetRow {
  /** As a spreadsheet numbers it. */
  row: number
  /** Empty cells are left out. */
  cells: Record<string, string>
  /** It has values past the last heading. */
  overflows: boolean
}

export interface Sheet {
  rows: SheetRow[]
  /** As the file has them, by field. */
  headings: Record<string, string>
  headerRow: number
  /** What was assumed or left out. */
  notes: string[]
}

/** Reads CSV as spreadsheets and people save it. */
export function readSheet(bytes: Uint8Array, layout: SheetLayout, charset?: string): Sheet {
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3)
    throw new SyntaxProblem(1, 'This is an Excel workbook or a zip file. Save it as CSV.')
  const { text, guessed } = decodeSheet(bytes, charset, Object.values(layout.columns).flat())
  const header = findHeader(text, layout)
  const { at, headings, fields } = header
  const twice = fields.find((field, index) => field && fields.indexOf(field) !== index)
  if (twice) throw new SyntaxProblem(at + 1, `Two columns both mean ${twice}. Remove one.`)

  const rows: SheetRow[] = []
  eachRecord(text, header, (record, index) => {
    const values = record.map(tidied)
    const isHeaderAgain = values.every((value, column) => value === headings[column])
    if (isHeaderAgain || values.every((value) => value === '')) return
    if (rows.length === MAX_ROWS)
      throw new SyntaxProblem(index + 1, `A file may have ${MAX_ROWS.toLocaleString('en')} rows. Split it.`)
    const cells = Object.fromEntries(
      fields.flatMap((field, column) => (field && values[column] ? [[field, values[column]]] : [])),
    )
    rows.push({ row: index + 1, cells, overflows: values.slice(headings.findLastIndex(Boolean) + 1).some(Boolean) })
  })
  const ignored = headings.filter((heading, column) => heading && !fields[column])
  const notes = [
    guessed && `The file is not UTF-8, and was read as ${guessed}. Check that the text looks right.`,
    ignored.length > 0 && `These columns are not imported: ${ignored.join(', ').slice(0, 500)}.`,
  ]
  return {
    rows,
    headings: Object.fromEntries(
      headings.flatMap((heading, column) => (fields[column] ? [[fields[column], heading]] : [])),
    ),
    headerRow: at + 1,
    notes: notes.filter((note) => typeof note === 'string'),
  }
}

interface Header {
  delimiter: string
  /** Among the records, from 0. */
  at: number
  /** Where it begins, from 1. A title above it may have line breaks in quotes. */
  line: number
  headings: string[]
  fields: (string | undefined)[]
}

/** The first row, with any separator, that has the required headings. Above it may be a title, or Excel's `sep=;`. */
function findHeader(text: string, { columns, required }: SheetLayout): Header {
  const exactKeyOf = (heading: string): string => keyOf(heading) + (isQuestion(heading) ? '?' : '')
  const known = new Map(
    Object.entries(columns).flatMap(([field, others]) =>
      [field, ...others].map((heading) => [exactKeyOf(heading), field]),
    ),
  )
  const lines = text.split('\n', MAX_ROWS_ABOVE_HEADER + 1).filter((line) => line.length < MAX_ROW_LENGTH)
  let closest = { at: 0, missing: required }
  for (const delimiter of SEPARATORS) {
    const records: string[][] = []
    const lastLines: number[] = []
    const on_record = (record: string[], { lines }: InfoRecord): undefined => {
      records.push(record)
      lastLines.push(lines)
    }
    parse(unpadded(lines.join('\n'), delimiter), { ...LENIENT, delimiter, skip_records_with_error: true, on_record })
    for (const [at, record] of records.entries()) {
      const headings = record.slice(0, MAX_COLUMNS).map(tidied)
      const fields = headings.map((heading) => known.get(exactKeyOf(heading)) ?? known.get(keyOf(heading)))
      const missing = required.filter((group) => !group.some((field) => fields.includes(field)))
      if (missing.length === 0) return { delimiter, at, line: (lastLines[at - 1] ?? 0) + 1, headings, fields }
      if (missing.length < closest.missing.length) closest = { at, missing }
    }
  }
  throw new SyntaxProblem(
    closest.at + 1,
    `The header row needs a column for: ${closest.missing.map((group) => group.join(' or ')).join(', ')}.`,
  )
}

/** The parser puts these on its errors too. */
const Progress = z.object({ records: z.number(), empty_lines: z.number() })
type Progress = z.infer<typeof Progress>

const LENIENT = {
  relax_column_count: true,
  relax_quotes: true,
  ltrim: true,
  record_delimiter: '\n',
  max_record_size: MAX_ROW_LENGTH,
}

/** The records below the header, each with its index among all of them. Empty lines are skipped. */
function eachRecord(
  text: string,
  { delimiter, at, line }: Header,
  take: (record: string[], index: number) => void,
): void {
  // Checked first, since empty cells count towards no limit of the parser's.
  const overlong = new RegExp(`^.{${MAX_ROW_LENGTH}}`, 'm').exec(text)
  if (overlong)
    throw new SyntaxProblem(
      text.slice(0, overlong.index).split('\n').length,
      `A row may have ${MAX_ROW_LENGTH} characters.`,
    )
  const indexOf = ({ records, empty_lines }: Progress): number => at + records + empty_lines - 1
  const on_record = (record: string[], info: InfoRecord): undefined => {
    const index = indexOf(info)
    if (index >= MAX_RECORDS) throw new SyntaxProblem(index + 1, 'The file has over a million empty rows. Remove them.')
    if (info.invalid_field_length > MAX_UNEVEN_RECORDS)
      throw new SyntaxProblem(
        index + 1,
        'Too many rows have more or fewer cells than the header. Remove the empty ones.',
      )
    if (index > at) take(record, index)
  }
  try {
    parse(unpadded(text, delimiter), { ...LENIENT, delimiter, from_line: line, skip_empty_lines: true, on_record })
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    throw new SyntaxProblem(indexOf(Progress.parse(error)) + 2, 'A quote is opened in this row and never closed.')
  }
}

/**
 * Drops the spaces around quoted cells, as in a file whose columns are lined up. The parser would keep the quotes of
 * such a cell, and its own `rtrim` refuses a cell such as `"Big" mug`.
 */
function unpadded(text: string, delimiter: string): string {
  const space = `[^\\S\\n${delimiter}]*`
  const quoted = `"[^"]*(?:""[^"]*){0,${MAX_ROW_LENGTH}}"`
  const cell = new RegExp(`(?<![^\\n${delimiter}])${space}(${quoted})(?:${space}(?![^\\n${delimiter}]))?`, 'g')
  return text.replace(cell, '$1')
}

/** Also undoes the two ways of making a spreadsheet treat a cell as text: `="007"`, and a leading apostrophe. */
function tidied(cell: string): string {
  if (/^\w*$/.test(cell)) return cell
  return cell
    .replace(/[\u200b\ufeff]/g, '')
    .trim()
    .replace(/^="(.*)"$/s, '$1')
    .replace(/^'(?=[=+\-@＝＋－＠]|\d+$)/, '')
    .normalize('NFC')
}
