import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { Badge, LinkIfGranted, Section } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec, Option } from '#shared/back-office/pages/form.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import type { Page } from '#shared/base/http/paging.ts'
import { can } from '#shared/identity/grants.ts'
import type { MerchantApp } from '../../context.ts'
import { merchantCollection } from '../merchants.ts'

export const FIRST_PAGE = { limit: 100 }

export function optionsOf(items: { id: string; name: string }[]): Option[] {
  return items.map(({ id, name }) => ({ value: id, label: name })).sort((a, b) => a.label.localeCompare(b.label))
}

export function disabledBadge({ active }: { active: boolean }): Child {
  return !active && <Badge tone="plain">Disabled</Badge>
}

/** Nothing for a shop's own people, who have no choice of merchant. It lists the newest, and the one in the address. */
export async function merchantFilter(c: Context<MerchantApp>): Promise<FieldSpec[]> {
  if (c.var.principal.merchant) return []
  const store = merchantCollection.open(c)
  const { items } = await store.list(FIRST_PAGE)
  const wanted = c.req.query('merchantId')
  if (wanted && !items.some(({ id }) => id === wanted)) items.push(await store.get(wanted))
  return [{ name: 'merchantId', label: 'Merchant', kind: 'select', blank: 'Any', options: optionsOf(items) }]
}

export function merchantColumn<Item extends { merchantName: string | null }>(
  c: Context<MerchantApp>,
  none: (item: Item) => string,
): Column<Item>[] {
  return c.var.principal.merchant
    ? []
    : [{ label: 'Merchant', isMinor: true, cell: (item) => item.merchantName ?? none(item) }]
}

interface RelatedProps<Item> {
  title: string
  /** The list that these are a filtered part of. */
  href: string
  nameOf(item: NoInfer<Item>): string
  load(): Promise<Page<Item>>
  actions?: Child
}

/** A reverse look-up, for those who may see the other side of it. */
export async function related<Item extends { id: string }>(
  c: Context<MerchantApp>,
  { title, href, nameOf, load, actions }: RelatedProps<Item>,
): Promise<Child> {
  const { principal } = c.var
  if (!can(principal, 'GET', href)) return null
  const { items, next } = await load()
  const link = (item: Item): Child => (
    <LinkIfGranted principal={principal} href={`${href.split('?')[0]}/${item.id}`}>
      {nameOf(item)}
    </LinkIfGranted>
  )
  return (
    <Section title={title} actions={[next && <a href={href}>See all</a>, actions]}>
      <Table label={title} items={items} columns={[{ label: 'Name', cell: link }]} />
    </Section>
  )
}
