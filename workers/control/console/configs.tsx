import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { Field, Notice } from '#shared/back-office/pages/controls.tsx'
import { Control, type FieldSpec } from '#shared/back-office/pages/form.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { Filters, Table } from '#shared/back-office/pages/table.tsx'
import { readMultipart } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { recordChange } from '../changes.ts'
import { MAX_BATCH_BYTES } from '../configs/limits.ts'
import { NamespaceStore } from '../configs/namespaces.ts'
import type { ConfigInput } from '../configs/parse.ts'
import { CLASH_POLICIES, copyOf, publishBatch } from '../configs/publish-batch.ts'
import { exportZip, importZip, MetadataError } from '../nacos/archive.ts'
import { ZipError } from '../nacos/zip.ts'
import { ConfigKey, Namespace } from '../names.ts'
import { type ConsoleApp, centreOf, editorOf } from './context.ts'

const MAX_LISTED = 200
const POLICY: FieldSpec = {
  name: 'policy',
  label: 'If a config exists already',
  kind: 'select',
  options: [
    { value: 'ABORT', label: 'Change nothing' },
    { value: 'SKIP', label: 'Skip it' },
    { value: 'OVERWRITE', label: 'Overwrite it' },
  ],
}

export const namespaceOf = (c: Context): string => parseFields(Namespace, c.req.query('namespace'))
const listOf = (namespace: string): { label: string; href: string } => ({
  label: 'Configs',
  href: `/_admin/configs?namespace=${namespace}`,
})

export async function namespaceFilter(c: Context<ConsoleApp>): Promise<FieldSpec> {
  const ids = new Set([...(await new NamespaceStore(c.env.CONTROL_DB).list()).map(({ id }) => id), namespaceOf(c)])
  return {
    name: 'namespace',
    label: 'Namespace',
    kind: 'select',
    options: Array.from(ids, (value) => ({ value, label: value })),
  }
}

export const configPages = new Hono<ConsoleApp>()
  .get('/', async (c) => {
    const namespace = namespaceOf(c)
    const q = c.req.query('q')?.toLowerCase() ?? ''
    const configs = (await centreOf(c).list(namespace)).filter(({ group, dataId }) =>
      `${group} ${dataId}`.toLowerCase().includes(q),
    )
    const actions = Object.entries({
      export: 'Export',
      import: 'Import',
      clone: 'Clone',
      namespace: 'New namespace',
      new: 'New config',
    }).map(([page, label]) => (
      <a class={page === 'new' ? 'button primary' : 'button'} href={`/_admin/configs/${page}?namespace=${namespace}`}>
        {label}
      </a>
    ))
    const [, written, skipped] = /^(\d+)-(\d+)$/.exec(c.req.query('done') ?? '') ?? []
    return shellPage(c, { title: 'Configs', actions }, [
      written && <Notice tone="good">{`Wrote ${written}, and skipped ${skipped}.`}</Notice>,
      <Filters
        fields={[await namespaceFilter(c), { name: 'q', label: 'Search', kind: 'search' }]}
        url={new URL(c.req.url)}
      />,
      <Table
        label="Configs"
        items={configs.slice(0, MAX_LISTED)}
        empty="No configs here. Add one, or import a zip that Nacos exported."
        columns={[
          {
            label: 'Config',
            cell: (config) => [<a href={editorOf(config)}>{config.dataId}</a>, <small>{config.group}</small>],
          },
          { label: 'Version', isNumber: true, cell: ({ version }) => version },
          { label: 'Changed (UTC)', isNumber: true, isMinor: true, cell: ({ updatedAt }) => formatMoment(updatedAt) },
        ]}
      />,
      configs.length > MAX_LISTED && <p class="muted">{configs.length - MAX_LISTED} more. Search to find them.</p>,
    ])
  })
  .get('/export', async (c) => {
    const zip = exportZip(await centreOf(c).open(await centreOf(c).list(namespaceOf(c))), true)
    return new Response(zip, {
      headers: {
        'content-type': 'application/zip',
        'cache-control': 'no-store',
        'content-disposition': `attachment; filename="${namespaceOf(c)}.zip"`,
      },
    })
  })
  .get('/import', (c) => showImport(c))
  .post('/import', async (c) => {
    try {
      const form = await readMultipart(c.req.raw, MAX_BATCH_BYTES)
      const file = parseFields(z.instanceof(File, { error: 'Choose a file' }), form.get('file'))
      return c.redirect(
        await write(c, namespaceOf(c), importZip(await file.bytes(), namespaceOf(c)), form.get('policy')),
        303,
      )
    } catch (error) {
      if (error instanceof Problem || error instanceof ZipError || error instanceof MetadataError)
        return showImport(c, error.message)
      throw error
    }
  })

function showImport(c: Context<ConsoleApp>, error?: string): Promise<Response> {
  return shellPage(
    c,
    { title: `Import into ${namespaceOf(c)}`, back: listOf(namespaceOf(c)), status: error ? 422 : 200 },
    <form method="post" enctype="multipart/form-data" class="card padded narrow stack">
      <Field
        name="file"
        label="Zip file"
        type="file"
        accept=".zip"
        hint="As Nacos or Breakwater exported it."
        error={error}
        required
      />
      <Control field={POLICY} typed={new URLSearchParams()} />
      <button type="submit" class="button primary">
        Import
      </button>
    </form>,
  )
}

async function write(
  c: Context<ConsoleApp>,
  namespace: string,
  inputs: ConfigInput[],
  chosen: unknown,
): Promise<string> {
  const policy = parseFields(z.enum(CLASH_POLICIES), chosen)
  const { written, clashes } = await publishBatch(centreOf(c), namespace, inputs, policy)
  if (policy === 'ABORT' && clashes.length > 0)
    throw new Problem('edit_conflict', `${clashes[0]?.dataId} is already in ${namespace}. Nothing was changed.`)
  return `${listOf(namespace).href}&done=${written.length}-${clashes.length}`
}

formPage(configPages, '/new', (c) => ({
  title: `New config in ${namespaceOf(c)}`,
  fields: [
    {
      name: 'dataId',
      label: 'Data id',
      required: true,
      hint: 'Such as order.yml. Its extension decides how it is checked.',
    },
    { name: 'group', label: 'Group', required: true },
  ],
  values: { group: 'DEFAULT_GROUP' },
  submit: 'Continue',
  back: listOf(namespaceOf(c)),
  save: async (values) => editorOf(parseFields(ConfigKey, { ...values, namespace: namespaceOf(c) })),
}))

formPage(configPages, '/namespace', (c) => ({
  title: 'New namespace',
  fields: [{ name: 'id', label: 'Id', required: true, hint: 'Such as staging.' }],
  submit: 'Add namespace',
  back: listOf(namespaceOf(c)),
  async save(values) {
    const { id } = parseFields(z.object({ id: Namespace }), values)
    if (await new NamespaceStore(c.env.CONTROL_DB).create({ id, name: id, description: '' }))
      await recordChange(c.env, { actor: c.var.principal.name, action: 'namespace created', subject: id })
    return listOf(id).href
  },
}))

formPage(configPages, '/clone', (c) => ({
  title: `Clone ${namespaceOf(c)}`,
  fields: [{ name: 'to', label: 'To the namespace', required: true }, POLICY],
  submit: 'Clone',
  back: listOf(namespaceOf(c)),
  async save(values) {
    const { to } = parseFields(z.object({ to: Namespace }), values)
    const configs = await centreOf(c).open(await centreOf(c).list(namespaceOf(c)))
    return write(
      c,
      to,
      configs.map((config) => copyOf(config, to)),
      values.policy,
    )
  },
}))
