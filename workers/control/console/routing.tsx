import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { Badge, Facts, Notice, Section } from '#shared/back-office/pages/controls.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { Filters, Table } from '#shared/back-office/pages/table.tsx'
import { readJson } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { keyFor } from '../configs/definition.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { Name } from '../names.ts'
import { type ConsoleApp, editorOf } from './context.ts'

const MAX_LISTED = 200

const editorOfSet = (set: string): string => editorOf(keyFor({ kind: 'routes', app: GATEWAY_APP, set }))

const Explanation = z.object({
  route: z.string().nullish(),
  error: z.string().optional(),
  reserved: z.string().optional(),
  filters: z.array(z.string()).default([]),
  upstream: z.object({ method: z.string(), url: z.string(), headers: z.record(z.string(), z.string()) }).nullish(),
  response: z.object({ status: z.int(), body: z.string() }).nullish(),
  routes: z.array(z.object({ id: z.string(), set: z.string(), failedPredicate: z.string().optional() })).default([]),
})

export const routingPages = new Hono<ConsoleApp>()
  .get('/routes', async (c) => {
    const { routeSets } = await snapshotOf(c.env, GATEWAY_APP)
    const add = (
      <a class="button primary" href="/_admin/routes/new">
        New route set
      </a>
    )
    return shellPage(
      c,
      { title: 'Routes', actions: add },
      routeSets.toReversed().map(({ name, routes }) => (
        <Section title={name} actions={<a href={editorOfSet(name)}>Edit {name}</a>}>
          <Table
            label={name}
            items={routes.slice(0, MAX_LISTED)}
            columns={[
              {
                label: 'Route',
                cell: ({ id }) => (
                  <a href={`/_admin/apps/${GATEWAY_APP}?${new URLSearchParams({ resource: id })}`}>{id}</a>
                ),
              },
              { label: 'To', cell: ({ uri }) => <code>{uri}</code> },
              { label: 'Order', isNumber: true, isMinor: true, cell: ({ order }) => order },
            ]}
          />
          {routes.length > MAX_LISTED && <p class="muted">{routes.length - MAX_LISTED} more are in the file.</p>}
        </Section>
      )),
    )
  })
  .get('/explain', (c) => showExplanation(c))
  // The gateway has the route table, so it answers the question and sends its answer here to be shown.
  .post('/explain', async (c) =>
    showExplanation(c, parseFields(Explanation, await readJson(c.req.raw, 8 * 1024 * 1024))),
  )

formPage(routingPages, '/routes/new', () => ({
  title: 'New route set',
  fields: [{ name: 'set', label: 'Name', required: true, hint: 'A set is one Spring Cloud Gateway file.' }],
  submit: 'Continue',
  back: { label: 'Routes', href: '/_admin/routes' },
  save: async (values) => editorOfSet(parseFields(z.object({ set: Name }), values).set),
}))

function showExplanation(c: Context<ConsoleApp>, answer?: z.infer<typeof Explanation>): Promise<Response> {
  const fields = [
    { name: 'url', label: 'Path or address', kind: 'search', required: true } as const,
    { name: 'method', label: 'Method' },
    { name: 'header', label: 'Header, as Name: value' },
  ]
  return shellPage(c, { title: 'Explain a request' }, [
    <Filters fields={fields} url={new URL(c.req.url)} submit="Explain" />,
    answer ? (
      explained(answer)
    ) : (
      <p class="card padded muted">
        See which route a request takes, why the others do not match, and what goes upstream. Nothing is sent.
      </p>
    ),
  ])
}

function explained({
  error,
  reserved,
  route,
  filters,
  upstream,
  response,
  routes,
}: z.infer<typeof Explanation>): Child {
  if (error ?? reserved)
    return <Notice tone={error ? 'bad' : 'info'}>{error ?? `${reserved} is reserved, and meets no route.`}</Notice>
  const verdict = ({ id, failedPredicate }: (typeof routes)[number]): Child =>
    id === route ? (
      <Badge tone="good">Chosen</Badge>
    ) : failedPredicate ? (
      ['Fails ', <code>{failedPredicate}</code>]
    ) : (
      'Matches, but comes later'
    )
  return [
    <Facts facts={{ Route: route ?? 'None', Filters: filters.join('\n') }} />,
    <Section title={upstream ? 'Sent upstream' : 'Answered by the gateway'}>
      <pre class="card diff">
        {upstream
          ? [
              `${upstream.method} ${upstream.url}`,
              ...Object.entries(upstream.headers).map((pair) => pair.join(': ')),
            ].join('\n')
          : `${response?.status}\n${response?.body}`}
      </pre>
    </Section>,
    <Table
      label="Routes"
      items={routes.filter(({ id }, index) => id === route || index < MAX_LISTED)}
      columns={[
        { label: 'Route', cell: ({ id, set }) => [id, <small>{set}</small>] },
        { label: 'Verdict', cell: verdict },
      ]}
    />,
  ]
}
