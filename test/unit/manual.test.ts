// Keeps the manual's reference tables, examples and links in step with the code.
import { existsSync, globSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { readRules } from '#shared/guard/rules/read-rules.ts'
import { RULE_TYPES } from '#shared/guard/rules/rule-book.ts'
import * as rules from '#shared/guard/rules/schemas.ts'
import { GuardSettings } from '#shared/guard/settings.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { Principal } from '#shared/identity/principal.ts'
import { CorsSettings } from '#shared/routing/cors.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'
import { HystrixCommand } from '#shared/routing/filters/hystrix.ts'
import { BreakerConfig, TimeLimiterConfig } from '#shared/routing/filters/resilience4j.ts'
import { FILTERS, PREDICATES } from '#shared/routing/registry.ts'
import { Settings } from '#shared/routing/settings.ts'
import { ROOT } from '../../cli/workers.ts'
import { codeBlocksOf, codeSpansOf, readPage, rowsOf, sectionOf, withoutCode } from '../support/manual.ts'

/** The fields of a schema, with nested ones as `paramItem.pattern` and `items[].count`. */
function fieldsOf(schema, prefix = '') {
  return Object.entries(schema.shape).flatMap(([name, field]) => {
    let inner = field
    while (inner instanceof z.ZodOptional || inner instanceof z.ZodDefault) inner = inner.unwrap()
    const [nested, mark] = inner instanceof z.ZodArray ? [inner.element, '[].'] : [inner, '.']
    return [[prefix + name, field], ...(nested instanceof z.ZodObject ? fieldsOf(nested, prefix + name + mark) : [])]
  })
}

/** The names in a table's first column, each with its cell of the column Default. */
function defaultsIn(section) {
  return rowsOf(section).flatMap((row) => codeSpansOf(Object.values(row)[0]).map((name) => [name, row.Default]))
}

/** `stated` gives each field `required`, `none`, or a value in backticks as a file would have it, which `read` reads. */
function expectFields(stated, fields, read = (written) => written) {
  expect(stated.map(([name]) => name).sort()).toEqual(fields.map(([name]) => name).sort())
  for (const [name, cell] of stated) {
    const field = new Map(fields).get(name)
    const { success, data } = field.safeParse(undefined)
    const [written] = codeSpansOf(cell)
    if (written !== undefined) expect(data, `the default of ${name}`).toEqual(field.parse(read(written)))
    else expect(success ? String(data ?? '') || 'none' : 'required', `the default of ${name}`).toBe(cell)
  }
}

describe('the rule reference', () => {
  const page = readPage('docs/rule-reference.md')
  const SCHEMAS = {
    flow: rules.FlowRule,
    degrade: rules.DegradeRule,
    'param-flow': rules.ParamFlowRule,
    authority: rules.AuthorityRule,
    system: rules.SystemRule,
    'gw-flow': rules.GatewayRule,
    'gw-api-group': rules.ApiGroup,
  }
  const sectionFor = (type) => sectionOf(page, new RegExp(`^## (.*: \`${type}\`)$`, 'm').exec(page)?.[1] ?? type)

  test.each(RULE_TYPES)('has the fields and defaults of %s rules', (type) => {
    const common = defaultsIn(sectionOf(page, 'Common fields'))
    const stated = [
      ...defaultsIn(sectionFor(type)),
      ...common.filter(([name]) => type !== 'gw-api-group' || name === 'id'),
      ...(type === 'flow' || type === 'param-flow' ? defaultsIn(sectionOf(page, 'Cluster fields')) : []),
    ]
    expectFields(stated, fieldsOf(SCHEMAS[type]), JSON.parse)
  })

  test.each(RULE_TYPES)('has an example of %s rules that loads without a warning', (type) => {
    const problems = codeBlocksOf(sectionFor(type)).map(({ code }) => readRules(type, JSON.parse(code)).problems)
    expect(problems).toEqual([[]])
  })

  test("has the guard's settings", () => {
    expectFields(defaultsIn(sectionOf(page, 'Guard settings')), fieldsOf(GuardSettings), JSON.parse)
  })
})

describe('the route reference', () => {
  const page = readPage('docs/route-reference.md')
  const [predicates, filters] = page.split('\n## Filters\n').map((half) =>
    rowsOf(half)
      .filter((row) => 'Shortcut form' in row)
      .map((row) => ({ ...row, name: /\w+/.exec(row['Shortcut form'])[0] })),
  )

  function shortcutOf({ name, shortcut = [] }) {
    if ('unnamed' in shortcut) return `\`${name}=${shortcut.unnamed}, name=value…\``
    const values = 'list' in shortcut ? [`${shortcut.list}…`, shortcut.flag ?? []].flat() : shortcut
    return `\`${name}${values.length > 0 ? '=' : ''}${values.join(', ')}\``
  }

  function argumentsIn({ name, 'Shortcut form': form, 'Optional arguments': optional }) {
    if (optional.startsWith('[See below]')) return defaultsIn(sectionOf(page, name))
    const required = (form.match(/(?<=[= ])[\w.]+/g) ?? []).map((argument) => [argument, 'required'])
    const others = Array.from(optional.matchAll(/`([^`]+)`(?: = (`[^`]+`))?/g), ([, argument, value = 'none']) => [
      argument,
      value,
    ])
    return [...new Map([...required, ...others])]
  }

  describe.each([
    ['predicates', predicates, PREDICATES],
    ['filters', filters, FILTERS],
  ])('of %s', (kind, rows, factories) => {
    test('lists them all', () => {
      expect(rows.map(({ name }) => name).sort()).toEqual([...factories.keys()].sort())
    })

    test.each(rows)('has the shortcut form, arguments and defaults of $name, and an example that loads', (row) => {
      const factory = factories.get(row.name)
      expect(row['Shortcut form']).toBe(shortcutOf(factory))
      expectFields(argumentsIn(row), fieldsOf(factory.args()))

      const [example] = codeSpansOf(row.Example)
      const path = kind === 'filters' ? 'predicates: ["Path=/{id}"]' : ''
      const file = `- uri: no://op\n  ${path}\n  ${kind}:\n    - ${example}\n`
      const { set, problems } = readRouteFile(file, { name: 'manual' })
      expect(set.routes[0][kind]).toMatchObject([{ name: row.name }])
      // A few factories warn of every use. No example may be warned of its own arguments.
      expect(
        problems.filter(({ severity, message }) => severity === 'error' || /ignored|captures/.test(message)),
      ).toEqual([])
    })
  })

  test('has the settings of a file, of CORS, of Hystrix and of Resilience4j', () => {
    const secureHeaders = [...defaultsIn(sectionOf(page, 'SecureHeaders')).map(([name]) => name), 'enable', 'disable']
    expectFields(
      [
        ...defaultsIn(sectionOf(page, 'File settings')),
        ...secureHeaders.map((name) => [`filter.secure-headers.${name}`, 'none']),
      ],
      fieldsOf(Settings),
    )
    expectFields(defaultsIn(sectionOf(page, 'Hystrix settings')), fieldsOf(HystrixCommand.unwrap()))
    expectFields(defaultsIn(sectionOf(page, 'CORS')), fieldsOf(CorsSettings))
    expectFields(
      defaultsIn(sectionOf(page, 'Resilience4j settings')),
      [BreakerConfig, TimeLimiterConfig].flatMap((schema) => fieldsOf(schema)),
    )
  })
})

test.each(['route-reference', 'gateway', 'callers', 'other-files'].map((page) => `docs/${page}.md`))(
  'the route files in %s load without a warning',
  (path) => {
    const files = codeBlocksOf(readPage(path)).flatMap(({ language, code }) =>
      language === 'yaml' ? code : (/<<'END'\n(.*)^END$/ms.exec(code)?.[1] ?? []),
    )
    expect(files).not.toEqual([])
    for (const file of files) expect(readRouteFile(file, { name: 'manual' }).problems, file).toEqual([])
  },
)

test("the guard's page has the fields of a simulated call", () => {
  const call = Simulation.shape.calls.out.element
  expectFields(
    defaultsIn(sectionOf(readPage('docs/guard.md'), 'The simulator')),
    Object.entries(call.shape),
    JSON.parse,
  )
})

describe('the reference of the exchange', () => {
  const membersIn = (heading) =>
    defaultsIn(sectionOf(readPage('docs/extensions.md'), heading))
      .map(([member]) => member.replace(/\(.*/, ''))
      .sort()

  /** Types leave nothing behind at run time, so their public members are read from the source. */
  function membersOf(path, declaration) {
    const [, body] = new RegExp(`^export ${declaration} \\{\n(.*?)^\\}`, 'ms').exec(readPage(path))
    return body.match(/(?<=^ {2}(?:readonly |get )?)(?!constructor)\w+(?=\??[:(])/gm).sort()
  }

  test.each([
    ['The exchange', 'shared/routing/exchange.ts', 'interface Exchange'],
    ['`exchange.request`', 'shared/routing/incoming.ts', 'class Incoming'],
    ['`exchange.outgoing`', 'shared/routing/exchange.ts', 'interface Outgoing'],
    ['`exchange.route`', 'shared/routing/exchange.ts', 'interface Route'],
    ['`exchange.gateway`', 'shared/routing/exchange.ts', 'interface GatewayServices'],
  ])('has the members under "%s"', (heading, path, declaration) => {
    expect(membersIn(heading)).toEqual(membersOf(path, declaration))
  })

  test('has the members of the principal', () => {
    expect(membersIn('`exchange.principal`')).toEqual(Object.keys(Principal.shape).sort())
  })
})

describe.each(['README.md', ...globSync('docs/**/*.md', { cwd: ROOT })])('%s', (path) => {
  const prose = withoutCode(readPage(path))

  /** As GitHub makes them from headings. */
  function anchorsOf(page) {
    const headings = withoutCode(readPage(page)).match(/(?<=^#+ ).*/gm) ?? []
    const slugs = headings.map((text) =>
      text
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, '')
        .replaceAll(' ', '-'),
    )
    return [...Map.groupBy(slugs, String).values()].flatMap((same) =>
      same.map((slug, at) => (at ? `${slug}-${at}` : slug)),
    )
  }

  function resolves(link) {
    const [file, anchor] = link.split('#')
    const target = file ? join(dirname(path), file) : path
    return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor))
  }

  test('has no link to a missing file or heading', () => {
    const links = prose.replace(/`[^`]+`/g, '').match(/(?<=\]\()(?!\w+:)[^)\s]+/g) ?? []
    expect(links.filter((link) => !resolves(link))).toEqual([])
  })

  test('names only source paths that exist', () => {
    const isSource = /^(\.ci|bench|bin|cli|docs|examples|migrations|scripts|shared|test|workers)\/\S*$/
    const named = codeSpansOf(prose).filter((span) => isSource.test(span))
    // `workers/<name>/` stands for any worker's folder.
    expect(named.filter((span) => globSync(span.replace(/<\w+>/g, '*'), { cwd: ROOT }).length === 0)).toEqual([])
  })
})
