import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { yesOrNo } from '#shared/formats/csv/cells.ts'
import { namesCurrency, objectionTo, remarksOf } from '#shared/formats/csv/headings.ts'
import type { Sheet } from '#shared/formats/csv/read-sheet.ts'
import type { Shop } from '#shared/identity/principal.ts'

/** Columns with which other systems say that a product is on sale, or that it is not. */
const SHOWING = ['productOnline', 'published', 'status', 'productStatus', 'enabled', 'active', 'visible']
const HIDING = ['disabled', 'hidden', 'archived', 'discontinued']

/** Columns that are no field of a product, but bear on one. */
export const INDIRECT_COLUMNS: Record<string, string[]> = {
  ...Object.fromEntries([...SHOWING, ...HIDING].map((field) => [field, [`is ${field}`]])),
  isInStock: ['in stock?', 'stock?'],
  currency: ['currency code'],
}

/** Refuses headings that would be misread, and fills in the cells that indirect columns stand for. Returns notes. */
export function interpretSheet(sheet: Sheet, { currency }: Shop): string[] {
  return [...checkUnits(sheet, currency), ...fillOnSale(sheet), ...fillStock(sheet)]
}

function* checkUnits({ headings, headerRow }: Sheet, currency: string): Generator<string> {
  for (const field of ['price', 'stock', 'lowStockAt']) {
    const heading = headings[field] ?? ''
    const unit = field === 'price' ? currency : undefined
    const objection = objectionTo(heading, unit)
    if (objection) throw new SyntaxProblem(headerRow, objection)
    if (remarksOf(heading).some((remark) => !unit || !namesCurrency(remark, unit)))
      yield `The numbers under "${heading}" are taken as they stand, in ${unit ?? 'single items'}.`
  }
}

/** An On sale cell decides. Without one, a product is off sale if any of these columns says so. */
function* fillOnSale({ headings, rows }: Sheet): Generator<string> {
  const fields = [...SHOWING, ...HIDING].filter((field) => headings[field])
  if (fields.length === 0) return
  const unknown = new Set<string>()
  let offSale = 0
  for (const { cells } of rows.filter(({ cells }) => !cells.onSale)) {
    const verdicts = fields.flatMap((field) => {
      const cell = cells[field]
      if (!cell) return []
      const verdict = HIDING.includes(field) ? opposite(yesOrNo(cell)) : isShown(cell)
      if (verdict === undefined) unknown.add(cell)
      return verdict ?? []
    })
    if (verdicts.length > 0) cells.onSale = verdicts.includes(false) ? 'no' : 'yes'
    if (verdicts.includes(false)) offSale++
  }
  const columns = fields.map((field) => `"${headings[field]}"`).join(' and ')
  yield `Where On sale is not given, it is read from ${columns}. Rows that are off sale by that: ${offSale.toLocaleString('en')}.`
  if (unknown.size > 0)
    yield `These values of ${columns} mean neither on nor off sale, and are not used: ${[...unknown].join(', ').slice(0, 200)}.`
}

function isShown(cell: string): boolean | undefined {
  if (/^(active|enabled|publish(ed)?|visible|online|live)$/i.test(cell)) return true
  // Magento writes 2 for a disabled product, and WooCommerce -1 for a draft.
  if (
    /^((2|-1)([.,]0+)?|inactive|disabled|unpublished|hidden|offline|draft|private|archived|discontinued)$/i.test(cell)
  )
    return false
  return yesOrNo(cell)
}

function opposite(answer: boolean | undefined): boolean | undefined {
  return answer === undefined ? undefined : !answer
}

/** "In stock?" says whether there is any, and not how many. */
function* fillStock({ headings, rows }: Sheet): Generator<string> {
  if (headings.isInStock) {
    for (const { cells } of rows) if (yesOrNo(cells.isInStock ?? '') === false) cells.stock ??= '0'
    yield `"${headings.isInStock}" is read as yes or no, not as a count. Where a row gives no count, no sets the stock to 0, and yes leaves it as it is: 0 for a new product.`
  } else if (
    /^in\W?_?stock$/i.test(headings.stock ?? '') &&
    rows.every(({ cells }) => /^[01]?$/.test(cells.stock ?? ''))
  ) {
    yield `"${headings.stock}" has only 0 and 1, which are read as counts. If they mean no and yes, name the column "In stock?".`
  }
}
