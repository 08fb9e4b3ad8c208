import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Badge, Notice, Section } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { Table } from '#shared/back-office/pages/table.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import { unifiedDiff } from '#shared/base/text/diff.ts'
import { type Finding, hasErrors } from '#shared/base/text/finding.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { boundServicesIn } from '#shared/contracts/control.ts'
import { PLATFORM_SET } from '#shared/routing/definition.ts'
import { PLATFORM_FILE } from '../configs/build-snapshot.ts'
import { purposeOf } from '../configs/definition.ts'
import { InvalidConfig } from '../configs/invalid-config.ts'
import { type ConfigInput, MAX_CONTENT_BYTES } from '../configs/parse.ts'
import type { Config } from '../configs/store.ts'
import { ConfigKey } from '../names.ts'
import { platformStatus, readerStatuses } from './config-status.ts'
import { type ConsoleApp, centreOf, DIGEST, editorOf } from './context.ts'

const MAX_LISTED_PROBLEMS = 100

/** One editor for every config: route sets, rules and settings are configs too. */
export const editorPages = new Hono<ConsoleApp>()

async function opened(
  c: Context<ConsoleApp>,
): Promise<{ key: ConfigInput['key']; config?: Config; self: { label: string; href: string } }> {
  const key = parseFields(ConfigKey, c.req.param())
  return { key, config: await centreOf(c).get(key), self: { label: key.dataId, href: editorOf(key) } }
}

const contentOf = (typed: URLSearchParams): string => typed.get('content')?.replaceAll('\r\n', '\n') ?? ''

async function notices(c: Context<ConsoleApp>, key: ConfigInput['key'], config: Config | undefined): Promise<Child> {
  const isDone = c.req.query('done') !== undefined
  if (!config) return isDone && <Notice tone="good">It is deleted.</Notice>
  const platform = platformStatus(key, boundServicesIn(c.req.raw.headers))
  const statuses = platform ? [platform] : readerStatuses(config, await centreOf(c).readersOf(key))
  return (
    <div class="stack">
      {statuses.map(({ tone, text }, index) => (
        <Notice tone={tone}>{index === 0 ? `Version ${config.version} is published. ${text}` : text}</Notice>
      ))}
    </div>
  )
}

formPage(editorPages, '/', async (c) => {
  const centre = centreOf(c)
  const { key, config, self } = await opened(c)
  const history = await centre.history(key, { limit: 50 })
  const isRoutes = purposeOf(key)?.kind === 'routes'
  const current = config?.content ?? (isRoutes && key.dataId === PLATFORM_SET ? PLATFORM_FILE : '')
  const inputOf = (typed: URLSearchParams): ConfigInput => ({
    key,
    content: contentOf(typed),
    type: config?.type,
    profile: typed.get('profile')?.trim() ?? undefined,
    expectedMd5: typed.get('md5') ?? '',
  })
  return {
    title: key.dataId,
    back: isRoutes
      ? { label: 'Routes', href: '/_admin/routes' }
      : { label: `${key.namespace} / ${key.group}`, href: `/_admin/configs?namespace=${key.namespace}` },
    intro: c.req.method === 'GET' && (await notices(c, key, config)),
    fields: [
      { name: 'content', label: 'Content', kind: 'code' },
      ...(isRoutes ? [{ name: 'profile', label: 'Spring profiles' }] : []),
      DIGEST,
    ],
    values: { content: current, md5: config?.md5, profile: config?.profile },
    submit: 'Publish',
    isWide: true,
    // Form encoding can triple the size.
    maxBytes: 4 * MAX_CONTENT_BYTES,
    preview: {
      label: 'Review changes',
      isRequired: true,
      async show(_, typed) {
        const parsed = await centre.check(inputOf(typed))
        if (hasErrors(parsed.problems)) throw new InvalidConfig(parsed)
        return [
          <Problems problems={parsed.problems} content={contentOf(typed)} />,
          <ProfileChange before={config?.profile} after={inputOf(typed).profile} />,
          <Diff before={current} after={contentOf(typed)} />,
        ]
      },
    },
    explain: (problem, typed) =>
      problem instanceof InvalidConfig ? (
        <Problems problems={problem.parsed.problems} content={contentOf(typed)} />
      ) : (
        <Diff title="Yours, against what is live now" before={current} after={contentOf(typed)} />
      ),
    save: (_, typed) => centre.publish(inputOf(typed)).then(() => `${self.href}?done=published`),
    footer: (
      <Section title="History" actions={config && <a href={`${self.href}/delete`}>Delete</a>}>
        <Table
          label="History"
          items={history}
          empty="Nothing has been published yet."
          columns={[
            {
              label: 'Version',
              cell: ({ version, operation }) =>
                operation === 'delete' ? (
                  `${version}: deleted`
                ) : (
                  <a href={`${self.href}/${version}`}>Version {version}</a>
                ),
            },
            { label: 'By', cell: ({ author }) => author },
            { label: 'When (UTC)', cell: ({ createdAt }) => formatMoment(createdAt) },
          ]}
        />
      </Section>
    ),
  }
})

formPage(editorPages, '/delete', async (c) => {
  const { key, config, self } = await opened(c)
  return {
    title: `Delete ${key.dataId}?`,
    intro: 'Its history is kept, and it can be brought back from there.',
    fields: [DIGEST],
    values: config,
    submit: 'Delete',
    isDestructive: true,
    back: self,
    save: (_, typed) =>
      centreOf(c)
        .remove(key, typed.get('md5') ?? '')
        .then(() => `${self.href}?done=deleted`),
  }
})

formPage(editorPages, '/:version{\\d+}', async (c) => {
  const { key, config, self } = await opened(c)
  const { version, content, profile } = await centreOf(c).revision(
    key,
    parseFields(z.object({ version: z.coerce.number().int() }), c.req.param()),
  )
  return {
    title: `Version ${version} of ${key.dataId}`,
    intro: [
      <ProfileChange before={config?.profile} after={profile} />,
      <Diff title="Rolling back would change" before={config?.content ?? ''} after={content ?? ''} />,
    ],
    fields: [DIGEST],
    values: config,
    submit: 'Roll back to this version',
    isWide: true,
    back: self,
    save: (_, typed) =>
      centreOf(c)
        .rollBack(key, version, typed.get('md5') ?? '')
        .then(() => `${self.href}?done=published`),
  }
})

function Problems({ problems, content }: { problems: Finding[]; content: string }): Markup | null {
  if (problems.length === 0) return null
  const lines = content.split('\n')
  const place = ({ severity, line }: Finding): Child => (
    <Badge tone={severity === 'error' ? 'bad' : 'warn'}>{line ? `Line ${line}` : capitalised(severity)}</Badge>
  )
  const what = ({ message, line = 0 }: Finding): Child => [
    message,
    <small>
      <code>{lines[line - 1]?.slice(0, 200)}</code>
    </small>,
  ]
  return (
    <Table
      label="Problems"
      items={problems.slice(0, MAX_LISTED_PROBLEMS)}
      columns={[
        { label: 'Where', cell: place },
        { label: 'Problem', cell: what },
      ]}
    />
  )
}

function ProfileChange({ before, after }: { before?: string | null; after?: string | null }): Markup | null {
  const [from, to] = [before || 'none', after || 'none']
  return from === to ? null : <Notice tone="warn">{`The Spring profiles change from ${from} to ${to}.`}</Notice>
}

function Diff({ before, after, title = 'Changes' }: { before: string; after: string; title?: string }): Markup {
  const lines = unifiedDiff({ name: 'live', text: before }, { name: 'new', text: after })
    .split('\n')
    .slice(2, -1)
    .filter((line) => !line.startsWith('\\'))
  return (
    <Section title={title}>
      <pre class="card diff">
        {lines.length === 0
          ? 'Nothing.'
          : lines.map((line) => <span class={{ '+': 'good', '-': 'bad', '@': 'muted' }[line.charAt(0)]}>{line}</span>)}
      </pre>
    </Section>
  )
}
