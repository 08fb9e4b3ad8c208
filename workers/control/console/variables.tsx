import { type Context, Hono } from 'hono'
import { Badge } from '#shared/back-office/pages/controls.tsx'
import { type FormPage, formPage } from '#shared/back-office/pages/form-page.tsx'
import { listPage } from '#shared/back-office/pages/list-page.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { VariableInput, variableNameIn } from '../variables/fields.ts'
import { findVariable, type ListedVariable, listVariables } from '../variables/listing.ts'
import { type ConsoleApp, centreOf } from './context.ts'

const MAX_SHOWN_LENGTH = 80

const back = { label: 'Variables', href: '/_admin/variables' }

export const variablePages = new Hono<ConsoleApp>().get('/', async (c) =>
  listPage(c, {
    title: back.label,
    purpose: 'A variable fills the placeholder of its name in every route file, as the environment does in Spring.',
    page: { items: (await listVariables(c.env)).map((variable) => ({ ...variable, id: variable.name })), next: null },
    filters: [],
    actions: (
      <a class="button primary" href={`${back.href}/new`}>
        New variable
      </a>
    ),
    columns: [
      {
        label: 'Variable',
        cell: ({ name, usedBy }) => [
          <a href={`${back.href}/${name}`}>{name}</a>,
          <small>{usedBy.length > 0 ? `Used by ${usedBy.join(', ')}` : 'Not used'}</small>,
        ],
      },
      {
        label: 'Value',
        cell: ({ value }) =>
          value === undefined ? (
            <Badge tone="plain">Secret</Badge>
          ) : (
            <code>{value.length > MAX_SHOWN_LENGTH ? `${value.slice(0, MAX_SHOWN_LENGTH)}…` : value}</code>
          ),
      },
      { label: 'Changed (UTC)', isMinor: true, cell: ({ updatedAt }) => formatMoment(updatedAt) },
    ],
  }),
)

formPage(variablePages, '/new', (c) => editor(c))
formPage(variablePages, '/:name', async (c) => editor(c, await opened(c)))

formPage(variablePages, '/:name/delete', async (c) => {
  const { name } = await opened(c)
  return {
    title: `Delete ${name}?`,
    intro: 'This is refused if a route set cannot do without it.',
    fields: [],
    submit: 'Delete',
    isDestructive: true,
    back,
    save: () =>
      centreOf(c)
        .publishAll([], [], { [name]: null })
        .then(() => `${back.href}?done=deleted`),
  }
})

function opened(c: Context<ConsoleApp>): Promise<ListedVariable> {
  return findVariable(c.env, variableNameIn(c.req.param()))
}

function editor(c: Context<ConsoleApp>, variable?: ListedVariable): FormPage {
  return {
    title: variable?.name ?? 'New variable',
    fields: [
      ...(variable ? [] : [{ name: 'name', label: 'Name', required: true, hint: 'BASKET_URL also fills basket.url.' }]),
      { name: 'value', label: variable?.secret ? 'New value' : 'Value', required: variable?.secret },
      { name: 'secret', label: 'Secret: encrypt it, and never show it again', kind: 'checkbox' },
    ],
    values: variable,
    submit: 'Save',
    back,
    footer: variable && (
      <p>
        <a href={`${back.href}/${variable.name}/delete`}>Delete this variable</a>
      </p>
    ),
    async save({ name = variable?.name, value, secret }, typed) {
      // A form that is refused comes back with what was typed.
      if (secret) typed.delete('value')
      const input = parseFields(VariableInput, { value: value ?? '', secret })
      await centreOf(c).publishAll([], [], { [variableNameIn({ name })]: input })
      return back.href
    },
  }
}
