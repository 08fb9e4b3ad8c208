import type { Child } from 'hono/jsx'
import type { Markup } from './document.tsx'
import { Control, type FieldSpec } from './form.tsx'

export interface Column<Item> {
  label: string
  cell(item: Item): Child
  isNumber?: boolean
  /** Left out on a phone. */
  isMinor?: boolean
}

interface TableProps<Item> {
  label: string
  columns: Column<NoInfer<Item>>[]
  items: Item[]
  /** Said in place of an empty table. */
  empty?: string
  footer?: Child
}

export function Table<Item>({ label, columns, items, empty, footer }: TableProps<Item>): Markup {
  if (items.length === 0) return <p class="card padded muted">{empty ?? 'None.'}</p>
  const classOf = ({ isNumber, isMinor }: Column<Item>): string | undefined =>
    [isNumber && 'number', isMinor && 'wide-only'].filter(Boolean).join(' ') || undefined
  return (
    <div class="card">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col" class={classOf(column)}>
                {column.label.startsWith('_') ? <span class="unseen">{column.label.slice(1)}</span> : column.label}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr>
              {columns.map((column) => (
                <td class={classOf(column)}>{column.cell(item)}</td>
              ))}
            </tr>
          ))}
        </tbody>
        {footer && <tfoot>{footer}</tfoot>}
      </table>
    </div>
  )
}

export const DATE_FILTERS: FieldSpec[] = [
  { name: 'from', label: 'From', kind: 'date' },
  { name: 'to', label: 'To', kind: 'date' },
]

/** A GET form, so the filters are in the address and a list can be bookmarked. */
export function Filters({
  fields,
  url,
  submit = 'Filter',
}: {
  fields: FieldSpec[]
  url: URL
  submit?: string
}): Markup {
  return (
    <form class="filters" aria-label="Filters">
      {fields.map((field) => (
        <Control field={field} typed={url.searchParams} />
      ))}
      <div class="actions">
        <button type="submit" class="button">
          {submit}
        </button>
        {isFiltered(fields, url) && <a href={url.pathname}>Clear</a>}
      </div>
    </form>
  )
}

export function isFiltered(fields: FieldSpec[], url: URL): boolean {
  return fields.some(({ name }) => url.searchParams.get(name))
}

export function Pager({ url, next }: { url: URL; next: string | null }): Markup | null {
  const link = (label: string, after: string | null): Markup => {
    const params = new URLSearchParams(
      [...url.searchParams].filter(([name, value]) => value && name !== 'after' && name !== 'done'),
    )
    if (after) params.set('after', after)
    return (
      <a class="button" href={`${url.pathname}?${params}`}>
        {label}
      </a>
    )
  }
  const isFirst = !url.searchParams.get('after')
  if (isFirst && !next) return null
  return (
    <nav class="actions" aria-label="Pages">
      {!isFirst && link('First page', null)}
      {next && link('Next page', next)}
    </nav>
  )
}
