import { Hono } from 'hono'
import * as z from 'zod'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Badge, Section } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { Table } from '#shared/back-office/pages/table.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import { localTime } from '#shared/base/time/calendar.ts'
import type { Snapshot } from '#shared/contracts/control.ts'
import { name } from '#shared/guard/rules/fields.ts'
import { keyFor } from '../configs/definition.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { announceBreaker } from '../guard/announce.ts'
import { type BreakerEvent, metricsOf } from '../metrics/metrics-object.ts'
import { appOf, type ConsoleApp, centreOf, DIGEST } from './context.ts'

const timeOf = (at: number): string => `${localTime(new Date(at).toISOString(), 'UTC')} UTC`

export function Breakers({
  app,
  resource,
  events,
  snapshot,
}: {
  app: string
  resource?: string
  events: BreakerEvent[]
  snapshot: Snapshot
}): Markup {
  const forced = new Map(Object.entries(snapshot.guardSettings.forcedBreakers))
  const real = events.filter(({ shadow }) => !shadow)
  const names = resource
    ? [resource]
    : [...new Set([...forced.keys(), ...[...real, ...snapshot.rules.degrade].map((each) => each.resource)])]
  const rows = names
    .slice(0, 50)
    .map((name) => ({ name, held: forced.get(name), last: real.find((event) => event.resource === name) }))
  return (
    <Section title="Breakers">
      <Table
        label="Breakers"
        items={rows}
        empty="No resource has a breaker."
        columns={[
          {
            label: 'Resource',
            cell: ({ name, last }) => [name, <small>{last && `${last.reason}, ${timeOf(last.at)}`}</small>],
          },
          {
            label: 'State',
            cell: ({ held, last }) => (
              <Badge tone={(held ?? last?.to ?? 'closed') === 'closed' ? 'good' : 'bad'}>
                {held ? `Forced ${held}` : capitalised(last?.to ?? 'closed')}
              </Badge>
            ),
          },
          {
            label: '_Force',
            isNumber: true,
            cell: ({ name }) => (
              <a href={`/_admin/apps/${app}/breaker?${new URLSearchParams({ resource: name })}`}>Manage</a>
            ),
          },
        ]}
      />
    </Section>
  )
}

export const breakerPages = new Hono<ConsoleApp>()

formPage(breakerPages, '/', async (c) => {
  const [app, resource] = [appOf(c), parseFields(name, c.req.query('resource'))]
  const key = keyFor({ kind: 'guard', app })
  const config = await centreOf(c).get(key)
  const [{ guardSettings }, events] = await Promise.all([snapshotOf(c.env, app), metricsOf(c.env, app).events(1000)])
  const forced = new Map(Object.entries(guardSettings.forcedBreakers))
  const history: BreakerEvent[] = events.filter((event) => event.resource === resource).slice(0, 50)
  const options = [
    { value: 'open', label: 'Forced open: refuse every call' },
    { value: 'closed', label: 'Forced closed: never trip' },
  ]
  return {
    title: `Breaker of ${resource}`,
    fields: [
      {
        name: 'position',
        label: 'State',
        kind: 'select',
        blank: 'Follow its rules',
        options,
        hint: 'It stays so until someone changes it here.',
      },
      DIGEST,
    ],
    values: { position: forced.get(resource), md5: config?.md5 },
    submit: 'Apply',
    back: { label: app, href: `/_admin/apps/${app}` },
    footer: (
      <Section title="History">
        <Table
          label="History"
          items={history}
          empty="It has not changed in 7 days."
          columns={[
            {
              label: 'Change',
              cell: ({ to, reason, shadow }) => [capitalised(to), shadow && ', in shadow', <small>{reason}</small>],
            },
            { label: 'When', cell: ({ at }) => timeOf(at) },
          ]}
        />
      </Section>
    ),
    async save(values, typed) {
      const position = parseFields(z.enum(['open', 'closed']).nullable(), values.position)
      const from = forced.get(resource) ?? history.find(({ shadow }) => !shadow)?.to ?? 'closed'
      await centreOf(c).patch(key, { forcedBreakers: { [resource]: position } }, typed.get('md5') ?? '')
      const [to, reason] = [
        position ?? 'closed',
        `${position ? 'Forced' : 'Released'} by ${c.var.principal.name}`,
      ] as const
      if (from !== to)
        c.executionCtx.waitUntil(
          announceBreaker(c.env, app, { at: Date.now(), resource, from, to, reason, shadow: false }),
        )
      return `/_admin/apps/${app}`
    },
  }
})
