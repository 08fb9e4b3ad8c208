import type { Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { parseFields } from '../../base/http/fields.ts'
import type { Page } from '../../base/http/paging.ts'
import { Problem } from '../../base/http/problem.ts'
import { can } from '../../identity/grants.ts'
import { id } from '../records/fields.ts'
import { Empty, Notice } from './controls.tsx'
import type { FieldSpec } from './form.tsx'
import { formPage, type ShellEnv } from './form-page.tsx'
import { shellPage } from './shell.tsx'
import { type Column, Filters, isFiltered, Pager, Table } from './table.tsx'

export interface BulkAction<E extends ShellEnv> {
  /** Its place in the address. */
  name: string
  label: string
  isDestructive?: boolean
  /** Returns how many it changed. It leaves alone those that it does not apply to. */
  run(c: Context<E>, ids: string[]): Promise<number>
}

export interface ListPage<E extends ShellEnv, Item> {
  title: string
  purpose: string
  lead?: Child
  page: Page<Item>
  columns: Column<NoInfer<Item>>[]
  filters: FieldSpec[]
  actions?: Child
  bulk?: BulkAction<E>[]
  nameOf?(item: Item): string
}

const Selection = z.array(id).max(100)

export function listPage<E extends ShellEnv, Item extends { id: string }>(
  c: Context<E>,
  list: ListPage<E, Item>,
): Promise<Response> {
  const { title, purpose, page, filters, actions, nameOf } = list
  const url = new URL(c.req.url)
  const bulk = (list.bulk ?? []).filter(({ name }) => can(c.get('principal'), 'POST', `${url.pathname}/bulk/${name}`))
  const select: Column<Item> = {
    label: '_Select',
    cell: (item) => (
      <input type="checkbox" form="bulk" name="id" value={item.id} aria-label={`Select ${nameOf?.(item)}`} />
    ),
  }
  const isNarrowed = isFiltered(filters, url)
  const [, changed, chosen] = /^(\d+)-of-(\d+)$/.exec(c.req.query('done') ?? '') ?? []

  return shellPage(c, { title, actions }, [
    list.lead,
    c.req.query('done') === 'deleted' && <Notice tone="good">Deleted.</Notice>,
    chosen && (
      <Notice
        tone={changed === chosen ? 'good' : 'warn'}
      >{`Changed ${changed} of ${chosen}.${changed === chosen ? '' : ' It did not apply to the rest.'}`}</Notice>
    ),
    filters.length > 0 && (isNarrowed || page.items.length > 0) && <Filters fields={filters} url={url} />,
    page.items.length > 0 ? (
      <Table label={title} columns={bulk.length > 0 ? [select, ...list.columns] : list.columns} items={page.items} />
    ) : (
      <Empty title={isNarrowed ? 'Nothing matches' : `No ${title.toLowerCase()} yet`}>
        {isNarrowed ? 'Try fewer filters, or other words.' : purpose}
      </Empty>
    ),
    bulk.length > 0 && page.items.length > 0 && (
      <form id="bulk" class="actions bulk" aria-label="Selected rows">
        <span class="muted">With the selected:</span>
        {bulk.map(({ name, label }) => (
          <button type="submit" class="button" formaction={`${url.pathname}/bulk/${name}`}>
            {label}
          </button>
        ))}
      </form>
    ),
    <Pager url={url} next={page.next} />,
  ])
}

/** Each action asks first. The selection travels in the address of its page. */
export function bulkRoutes<E extends ShellEnv>(
  app: Hono<E>,
  back: { label: string; href: string },
  actions: BulkAction<E>[],
): void {
  for (const { name, label, isDestructive, run } of actions) {
    formPage(app, `/bulk/${name}`, (c) => {
      const ids = [...new Set(parseFields(Selection, c.req.queries('id') ?? []))]
      if (ids.length === 0)
        throw new Problem('invalid_fields', 'Nothing is selected. Go back and tick at least one row.')
      const intro = `This applies to the ${ids.length === 1 ? 'one row' : `${ids.length} rows`} that you selected.`
      const save = async (): Promise<string> => `${back.href}?done=${await run(c, ids)}-of-${ids.length}`
      return { title: `${label}?`, intro, fields: [], submit: label, isDestructive, back, save }
    })
  }
}
