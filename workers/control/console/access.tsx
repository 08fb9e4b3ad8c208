import { Hono } from 'hono'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Badge } from '#shared/back-office/pages/controls.tsx'
import { formPage, shownOnce } from '#shared/back-office/pages/form-page.tsx'
import { listPage } from '#shared/back-office/pages/list-page.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import { Scope } from '#shared/identity/scopes.ts'
import { CHANGES_PER_PAGE, listChanges } from '../changes.ts'
import { issueToken, revokeToken } from '../tokens/issue.ts'
import { NewToken, TokenStore } from '../tokens/store.ts'
import type { ConsoleApp } from './context.ts'

const back = { label: 'Machine tokens', href: '/_admin/tokens' }

export const accessPages = new Hono<ConsoleApp>()
  .get('/tokens', async (c) =>
    listPage(c, {
      title: back.label,
      purpose: 'A token lets a pipeline, a Nacos client or Prometheus call the platform.',
      page: { items: await new TokenStore(c.env.CONTROL_DB).list(), next: null },
      filters: [],
      actions: (
        <a class="button primary" href={`${back.href}/new`}>
          New token
        </a>
      ),
      columns: [
        {
          label: 'Token',
          cell: ({ name, scopes, namespaces }) => [
            name,
            <small>{`${scopes.join(', ')}${namespaces ? ` in ${namespaces.join(', ')}` : ''}`}</small>,
          ],
        },
        { label: 'Made (UTC)', isMinor: true, cell: ({ createdAt }) => formatMoment(createdAt) },
        {
          label: '_Revoke',
          isNumber: true,
          cell: ({ id, revokedAt }) =>
            revokedAt ? <Badge tone="plain">Revoked</Badge> : <a href={`${back.href}/${id}/revoke`}>Revoke</a>,
        },
      ],
    }),
  )
  .get('/changes', async (c) => {
    const items = (await listChanges(c.env, Number(c.req.query('after')) || Number.MAX_SAFE_INTEGER)).map((change) => ({
      ...change,
      id: `${change.createdAt}`,
    }))
    return listPage(c, {
      title: 'Changes',
      purpose:
        'Every change to routes, rules, configs, variables, instances, clients, consumers and tokens is listed here.',
      page: { items, next: items.length >= CHANGES_PER_PAGE ? (items.at(-1)?.id ?? null) : null },
      filters: [],
      columns: [
        {
          label: 'What',
          cell: ({ action, subject, version }) => [
            version ? (
              <a href={`/_admin/configs/${subject}`}>{`${capitalised(action)}, version ${version}`}</a>
            ) : (
              capitalised(action)
            ),
            <small>{subject}</small>,
          ],
        },
        { label: 'Who', cell: ({ actor }) => actor },
        { label: 'When (UTC)', cell: ({ createdAt }) => formatMoment(createdAt) },
      ],
    })
  })

formPage(accessPages, '/tokens/new', (c) => ({
  title: 'New machine token',
  fields: [
    { name: 'name', label: 'Name', required: true },
    {
      name: 'scopes',
      label: 'Scopes',
      kind: 'checks',
      options: Scope.options.map((value) => ({ value, label: value })),
    },
    { name: 'namespaces', label: 'Only in these namespaces', hint: 'Separated by commas. Empty for all.' },
  ],
  submit: 'Create token',
  back,
  async save({ namespaces, ...values }) {
    const wanted = parseFields(NewToken, {
      ...values,
      namespaces: namespaces ? splitAtCommas(String(namespaces)) : undefined,
    })
    return shownOnce(
      c,
      { title: wanted.name, back },
      { Token: (await issueToken(c.env, c.var.principal, wanted)).token },
    )
  },
}))

formPage(accessPages, '/tokens/:id/revoke', async (c) => {
  const { id, name } = await new TokenStore(c.env.CONTROL_DB).get(c.req.param('id') ?? '')
  const save = (): Promise<string> => revokeToken(c.env, c.var.principal, id).then(() => back.href)
  return {
    title: `Revoke ${name}?`,
    intro: 'Whatever uses it is refused within 5 seconds.',
    fields: [],
    submit: 'Revoke',
    isDestructive: true,
    back,
    save,
  }
})
