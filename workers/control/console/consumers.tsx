import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { Badge, Section, Tiles } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { formPage, shownOnce } from '#shared/back-office/pages/form-page.tsx'
import { listPage } from '#shared/back-office/pages/list-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { Table } from '#shared/back-office/pages/table.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import { found } from '#shared/base/http/problem.ts'
import { dayOf, formatMoment } from '#shared/base/time/calendar.ts'
import { QUOTA_PERIOD_MS, type Quota } from '#shared/identity/outside-callers.ts'
import { ConsumerChange, NewConsumer, Rotation } from '../consumers/fields.ts'
import { ConsumerService, type WithUsage } from '../consumers/service.ts'
import type { KeySummary, WithKey } from '../consumers/store.ts'
import { USAGE_KEPT_DAYS } from '../metrics/usage.ts'
import { type ConsoleApp, count } from './context.ts'

const back = { label: 'Consumers', href: '/_admin/consumers' }

const QUOTA_FIELDS: FieldSpec[] = [
  { name: 'requests', label: 'Quota', kind: 'number', hint: 'Requests over all keys and routes. Empty for no limit.' },
  {
    name: 'per',
    label: 'In each',
    kind: 'select',
    required: true,
    options: Object.keys(QUOTA_PERIOD_MS).map((value) => ({ value, label: value })),
  },
]
const EXPIRY: FieldSpec = {
  name: 'expiresAt',
  label: 'Key expires on',
  kind: 'date',
  hint: 'At the start of that day, UTC. Empty for never.',
}

const serviceOf = (c: Context<ConsoleApp>): ConsumerService => new ConsumerService(c.env, c.var.principal)
const opened = (c: Context<ConsoleApp>): Promise<WithUsage> => serviceOf(c).get(c.req.param('id') ?? '')
const linkTo = ({ id, name }: Pick<WithUsage, 'id' | 'name'>): typeof back => ({
  label: name,
  href: `${back.href}/${id}`,
})
const quotaIn = ({ requests, per }: Record<string, unknown>): object | null =>
  requests === null ? null : { requests, per }
const describeQuota = (quota: Quota | null): string => (quota ? `${count(quota.requests)} per ${quota.per}` : 'None')
const isLive = ({ expiresAt }: KeySummary): boolean => expiresAt === null || expiresAt > Date.now()

export const consumerPages = new Hono<ConsoleApp>().get('/', async (c) =>
  listPage(c, {
    title: back.label,
    purpose:
      'A consumer is a partner or a program that calls, with an API key, the routes that have the filter ApiKey.',
    page: { items: await serviceOf(c).list(), next: null },
    filters: [],
    actions: (
      <a class="button primary" href={`${back.href}/new`}>
        New consumer
      </a>
    ),
    columns: [
      {
        label: 'Consumer',
        cell: (consumer) => [
          <a href={linkTo(consumer).href}>{consumer.name}</a>,
          !consumer.keys.some(isLive) && <small>No key that works</small>,
        ],
      },
      { label: 'Quota', isMinor: true, cell: ({ quota }) => describeQuota(quota) },
      { label: 'Calls today', isNumber: true, cell: ({ usage }) => count(usage[0]?.admitted ?? 0) },
      { label: 'Over quota', isNumber: true, cell: ({ usage }) => count(usage[0]?.overQuota ?? 0) },
    ],
  }),
)

formPage(consumerPages, '/new', (c) => ({
  title: 'New consumer',
  fields: [
    { name: 'name', label: 'Name', required: true, hint: 'Routes and rules name it by this.' },
    ...QUOTA_FIELDS,
    EXPIRY,
  ],
  values: { per: 'day' },
  submit: 'Create consumer',
  back,
  async save(values) {
    const wanted = parseFields(NewConsumer, { name: values.name, expiresAt: values.expiresAt, quota: quotaIn(values) })
    return showKey(c, await serviceOf(c).create(wanted))
  },
}))

consumerPages.get('/:id', async (c) => {
  const consumer = await opened(c)
  const { href } = linkTo(consumer)
  const today = consumer.usage.find(({ day }) => day === dayOf(Date.now(), 'UTC'))
  const actions = [
    <a class="button" href={`${href}/delete`}>
      Delete
    </a>,
    <a class="button" href={`${href}/quota`}>
      Quota
    </a>,
    <a class="button primary" href={`${href}/rotate`}>
      New key
    </a>,
  ]
  return shellPage(c, { title: consumer.name, back, actions }, [
    <Tiles
      tiles={{
        'Calls today': count(today?.admitted ?? 0),
        'Over quota today': count(today?.overQuota ?? 0),
        [consumer.quota ? `Quota per ${consumer.quota.per}` : 'Quota']: consumer.quota
          ? count(consumer.quota.requests)
          : 'None',
      }}
    />,
    <Section title="Keys">
      <Table
        label="Keys"
        items={consumer.keys}
        empty="It has no key, so it cannot call anything."
        columns={[
          { label: 'Key', cell: ({ hint }) => <code>…{hint}</code> },
          { label: 'Made (UTC)', isMinor: true, cell: ({ createdAt }) => formatMoment(createdAt) },
          { label: 'Expires (UTC)', cell: expiryOf },
          {
            label: '_Revoke',
            isNumber: true,
            cell: (key) => isLive(key) && <a href={`${href}/keys/${key.id}/revoke`}>Revoke</a>,
          },
        ]}
      />
    </Section>,
    <Section title="Usage">
      <Table
        label="Usage"
        items={consumer.usage}
        empty={`It has made no call in the last ${USAGE_KEPT_DAYS} days.`}
        columns={[
          { label: 'Day (UTC)', cell: ({ day }) => day },
          { label: 'Calls', isNumber: true, cell: ({ admitted }) => count(admitted) },
          { label: 'Over quota', isNumber: true, cell: ({ overQuota }) => count(overQuota) },
        ]}
      />
    </Section>,
  ])
})

formPage(consumerPages, '/:id/quota', async (c) => {
  const consumer = await opened(c)
  return {
    title: `Quota of ${consumer.name}`,
    intro: 'A quota that is changed starts full.',
    fields: QUOTA_FIELDS,
    values: consumer.quota ?? { per: 'day' },
    submit: 'Save',
    back: linkTo(consumer),
    async save(values) {
      const { quota } = parseFields(ConsumerChange, { quota: quotaIn(values) })
      return linkTo(await serviceOf(c).setQuota(consumer.id, quota)).href
    },
  }
})

formPage(consumerPages, '/:id/rotate', async (c) => {
  const consumer = await opened(c)
  return {
    title: `New key for ${consumer.name}`,
    fields: [
      {
        name: 'hours',
        label: 'Hours that the other keys still work',
        kind: 'number',
        required: true,
        hint: 'Time for the consumer to change over. 0 ends them now.',
      },
      EXPIRY,
    ],
    values: { hours: 24 },
    submit: 'Create key',
    back: linkTo(consumer),
    async save({ hours, expiresAt }) {
      const rotation = parseFields(Rotation, { overlapSec: Number(hours) * 3600, expiresAt })
      return showKey(c, await serviceOf(c).rotate(consumer.id, rotation))
    },
  }
})

formPage(consumerPages, '/:id/keys/:keyId/revoke', async (c) => {
  const consumer = await opened(c)
  const key = found(
    consumer.keys.find(({ id }) => id === c.req.param('keyId')),
    'key',
  )
  return {
    title: `Revoke the key …${key.hint}?`,
    intro: 'Whatever uses it is refused within 5 seconds.',
    fields: [],
    submit: 'Revoke',
    isDestructive: true,
    back: linkTo(consumer),
    save: async () => linkTo(await serviceOf(c).revoke(consumer.id, key.id)).href,
  }
})

formPage(consumerPages, '/:id/delete', async (c) => {
  const consumer = await opened(c)
  return {
    title: `Delete ${consumer.name}?`,
    intro: 'All of its keys are refused within 5 seconds.',
    fields: [],
    submit: 'Delete',
    isDestructive: true,
    back: linkTo(consumer),
    save: () =>
      serviceOf(c)
        .remove(consumer.id)
        .then(() => `${back.href}?done=deleted`),
  }
})

function expiryOf(key: KeySummary): Child {
  if (key.expiresAt === null) return 'Never'
  return isLive(key) ? formatMoment(key.expiresAt) : <Badge tone="plain">Expired</Badge>
}

function showKey(c: Context<ConsoleApp>, consumer: WithKey): Promise<Response> {
  return shownOnce(
    c,
    { title: consumer.name, back: linkTo(consumer) },
    { 'API key': consumer.key },
    'It goes in the header X-Api-Key.',
  )
}
