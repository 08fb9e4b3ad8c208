import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { BarChart } from '#shared/back-office/pages/chart.tsx'
import { Section, Tiles } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import { percentileMs } from '#shared/guard/metrics/latency.ts'
import { type Counts, type Point, sumCounts } from '#shared/guard/metrics/series.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { knownApplications } from '../metrics/applications.ts'
import { metricsOf } from '../metrics/metrics-object.ts'
import { Breakers } from './breakers.tsx'
import { appOf, type ConsoleApp, count } from './context.ts'

const SECONDS = 60
const MAX_ROWS = 50
const WHY: Record<string, string> = {
  flow: 'flow rule',
  degrade: 'breaker',
  'param-flow': 'hot value or gateway rule',
  authority: 'origin list',
  system: 'system rule',
}

/** It leaves alone a region that the keyboard is in, and stops for good once the session has ended. */
const REFRESH_SCRIPT = `
for (const live = document.querySelector('#live'), pause = document.querySelector('[name=pause]'); !pause.disabled; ) {
  await new Promise((resolve) => setTimeout(resolve, 1000))
  if (document.hidden || pause.checked || live.contains(document.activeElement)) continue
  const response = await fetch(location.href).catch(() => undefined)
  live.classList.toggle('stale', !response?.ok)
  if (response?.status === 401) pause.checked = pause.disabled = true
  if (response?.ok) live.replaceChildren(...new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('#live').children)
}`

type Group = Counts & { name: string; points: Point[] }

function groupsOf(points: Point[], by: 'resource' | 'origin' | 'entrance'): Group[] {
  const groups = Array.from(
    Map.groupBy(points, (point) => point[by]),
    ([name, points]) => ({ ...sumCounts(points), name, points }),
  )
  return groups.sort((a, b) => b.block - a.block || b.pass - a.pass).slice(0, MAX_ROWS)
}

const PASSED: Column<Counts> = { label: 'Passed', isNumber: true, cell: ({ pass }) => count(pass) }
const BLOCKED: Column<Counts> = {
  label: 'Blocked',
  isNumber: true,
  cell: ({ block }) => <span class={block > 0 ? 'error' : undefined}>{count(block)}</span>,
}

export async function trafficPage(c: Context<ConsoleApp>): Promise<Response> {
  const [app, resource] = [appOf(c), c.req.query('resource')]
  const path = `/_admin/apps/${app}`
  // The current second is still being reported.
  const end = Math.floor(Date.now() / 1000) * 1000
  const metrics = metricsOf(c.env, app)
  const [apps, { points }, events, snapshot] = await Promise.all([
    knownApplications(c),
    metrics.read(end - SECONDS * 1000, end - 1, resource),
    metrics.events(200),
    snapshotOf(c.env, app),
  ])
  const total = sumCounts(points)
  const link = (to: string, name: string, label: string): Child => (
    <a href={`${path}${to}?${new URLSearchParams({ resource: name })}`}>{label}</a>
  )
  const reasons = ({ blockedBy, shadowBlock }: Counts): string =>
    [
      ...Object.entries(blockedBy).map(([kind, blocked]) => `${count(blocked)} blocked by ${WHY[kind]}`),
      ...(shadowBlock ? [`${count(shadowBlock)} in shadow`] : []),
    ].join(', ')
  const tree = groupsOf(points, 'entrance').flatMap((entrance) =>
    groupsOf(entrance.points, 'resource').map((each) => ({
      ...each,
      entrance: entrance.name.replace(/.*\$\$/, 'route '),
    })),
  )

  const actions = [
    <label class="check">
      <input type="checkbox" name="pause" /> Pause
    </label>,
    <a class="button primary" href={`${path}/rules${resource ? `?${new URLSearchParams({ resource })}` : ''}`}>
      Rules
    </a>,
  ]
  return shellPage(
    c,
    {
      title: resource ?? 'Traffic',
      back: resource ? { label: app, href: path } : undefined,
      actions,
      script: REFRESH_SCRIPT,
    },
    [
      !resource && (
        <nav class="tabs" aria-label="Applications">
          {[...new Set([...apps, app])].map((each) => (
            <a href={`/_admin/apps/${each}`} aria-current={each === app ? 'page' : undefined}>
              {each}
            </a>
          ))}
        </nav>
      ),
      <div id="live" class="stack">
        <Tiles
          tiles={{
            'Passed, last minute': count(total.pass),
            Blocked: count(total.block),
            Errors: count(total.error),
            '99th percentile': `${count(percentileMs(total.latency, 0.99))} ms`,
          }}
        />
        <Charts points={points} end={end} />
        <Section title="Resources">
          <Table
            label="Resources"
            items={groupsOf(points, 'resource')}
            empty="No calls in the last minute. They appear here within two seconds."
            columns={[
              {
                label: 'Resource',
                cell: (group) => [link('', group.name, group.name), <small>{reasons(group)}</small>],
              },
              PASSED,
              BLOCKED,
              { label: 'Errors', isNumber: true, isMinor: true, cell: ({ error }) => count(error) },
              {
                label: 'Median / 99th',
                isNumber: true,
                isMinor: true,
                cell: ({ latency }) => `${percentileMs(latency, 0.5)} / ${percentileMs(latency, 0.99)} ms`,
              },
              { label: '_Rules', isNumber: true, isMinor: true, cell: ({ name }) => link('/rules', name, 'Add rule') },
            ]}
          />
        </Section>
        <Breakers app={app} resource={resource} events={events} snapshot={snapshot} />
        <div class="columns">
          <Section title="Top origins">
            <Table
              label="Top origins"
              items={groupsOf(points, 'origin').slice(0, 10)}
              columns={[{ label: 'Origin', cell: ({ name }) => name || 'Anonymous' }, PASSED, BLOCKED]}
            />
          </Section>
          <Section title="Hot values">
            <Table
              label="Hot values"
              items={total.hot.toSorted((a, b) => b.calls - a.calls)}
              empty="Values appear here once a rule limits by them."
              columns={[
                { label: 'Value', cell: ({ value }) => value },
                { label: 'Calls', isNumber: true, cell: ({ calls }) => count(calls) },
                { label: 'Blocked', isNumber: true, cell: ({ blocked }) => count(blocked) },
              ]}
            />
          </Section>
        </div>
        <Section title="Calls by entrance">
          <Table
            label="Calls by entrance"
            items={tree.slice(0, 2 * MAX_ROWS)}
            columns={[
              {
                label: 'Entrance and resource',
                cell: (row) => [
                  tree.find(({ entrance }) => entrance === row.entrance) === row && <strong>{row.entrance}</strong>,
                  <small>└ {row.name}</small>,
                ],
              },
              PASSED,
              BLOCKED,
            ]}
          />
        </Section>
      </div>,
    ],
  )
}

function Charts({ points, end }: { points: Point[]; end: number }): Markup {
  const bySecond = Map.groupBy(points, ({ at }) => (end - at) / 1000)
  const seconds = Array.from({ length: SECONDS }, (_, index) => ({
    ago: SECONDS - index,
    ...sumCounts(bySecond.get(SECONDS - index) ?? []),
  }))
  const chart = (
    label: string,
    names: [string, string],
    pair: (counts: Counts) => [number, number],
    isStacked = true,
  ): Child => (
    <BarChart
      label={label}
      legend={names}
      format={count}
      bars={seconds.map((second) => {
        const [first, next] = pair(second)
        return {
          label: `${second.ago} s ago`,
          values: [first, isStacked ? next : next - first],
          title: `${names[0]} ${first}, ${names[1]} ${next}`,
        }
      })}
    />
  )
  return (
    <>
      <div class="card padded">
        {chart('Calls a second', ['Passed', 'Blocked'], ({ pass, block }) => [pass, block])}
      </div>
      <div class="columns">
        <div class="card padded low">
          {chart('Outcomes a second', ['Succeeded', 'Errors'], ({ success, error }) => [success - error, error])}
        </div>
        <div class="card padded low">
          {chart(
            'Latency in ms',
            ['Median', '99th'],
            ({ latency }) => [percentileMs(latency, 0.5), percentileMs(latency, 0.99)],
            false,
          )}
        </div>
      </div>
    </>
  )
}
