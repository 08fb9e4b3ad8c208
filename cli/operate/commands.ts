import { existsSync, statSync } from 'node:fs'
import { type Command, Option } from 'commander'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { hasErrors } from '#shared/base/text/finding.ts'
import { RULE_TYPES } from '#shared/guard/rules/rule-book.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { simulate } from '#shared/guard/simulation/simulate.ts'
import { Scope } from '#shared/identity/scopes.ts'
import { fromHere } from '../errors.ts'
import { type Connection, callAdmin } from './admin-client.ts'
import { checkFiles, formatFinding, furtherFindings } from './check.ts'
import { exportAll } from './export.ts'
import { readJsonFile } from './files.ts'
import { idOf, type ReadOptions, readFolder, readLoose } from './folder.ts'
import { applyAll, compare } from './sync.ts'

interface Options extends Connection, ReadOptions {
  json?: boolean
  prune?: boolean
}

const Token = z.looseObject({
  id: z.string(),
  name: z.string(),
  scopes: z.array(z.string()),
  revokedAt: z.number().nullable(),
})
const Explanation = z.looseObject({
  route: z.string().nullable(),
  upstream: z.looseObject({ method: z.string(), url: z.string() }).nullish(),
  response: z.looseObject({ status: z.int() }).nullish(),
  routes: z.array(z.looseObject({ id: z.string(), failedPredicate: z.string().optional() })),
})

function report({ json }: Options, data: object, lines: string[], isGood = true): void {
  console.log(json ? JSON.stringify(data, null, 2) : lines.join('\n'))
  if (!isGood) process.exitCode = 1
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`
const notInFolder = (id: string): string => `Live, and not in the folder: ${id}`

function offline(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON')
}

function online(parent: Command, usage: string, description: string): Command {
  return offline(parent, usage, description)
    .addOption(new Option('--url <url>', 'where Breakwater is').env('BREAKWATER_URL').default('http://127.0.0.1:8787'))
    .addHelpText('after', '\nSet BREAKWATER_TOKEN to a machine token.')
}

function withReadOptions(command: Command): Command {
  return command
    .option('--profile <names>', 'Spring profiles for all route files, in place of those in metadata.json')
    .option('--encoding <name>', 'of files that are not Unicode, such as gbk')
}

export function addOperatorCommands(program: Command): void {
  withReadOptions(offline(program, 'check <paths...>', 'check route and rule files, or folders of them, offline'))
    .addOption(new Option('--type <type>', "the files' rule type, if their names do not have it").choices(RULE_TYPES))
    .action(async (paths: string[], options: Options & { type?: string }) => {
      const groups = paths
        .map(fromHere)
        .map((path) =>
          existsSync(path) && statSync(path).isDirectory() ? readFolder(path, options) : [readLoose(path, options)],
        )
      const problems = (await Promise.all(groups.map(checkFiles))).flat()
      report(
        options,
        { problems },
        [
          ...problems.map(formatFinding),
          `Checked ${counted(groups.flat().length, 'file')}: ${counted(problems.length, 'problem')}.`,
        ],
        !hasErrors(problems),
      )
    })

  withReadOptions(online(program, 'diff <folder>', 'show what apply would change; exits with 1 if anything'))
    .option('--prune', 'count what is live and not in the folder as a change')
    .action(async (folder: string, options: Options) => {
      const comparison = await compare(options, readFolder(fromHere(folder), options))
      const changes = comparison.differences.map(({ path, diff }) => ({ path, diff }))
      const unlisted = comparison.unlisted.map(idOf)
      const count = changes.length + (options.prune ? unlisted.length : 0)
      const lines = [
        ...changes.map(({ diff }) => diff),
        ...unlisted.map(notInFolder),
        `${counted(count, 'file')} would change.`,
      ]
      report(options, { changes, unlisted }, lines, count === 0)
    })

  withReadOptions(
    online(program, 'apply <folder>', 'publish a folder of routes, rules and configs: all of it, or none'),
  )
    .option('--prune', 'also delete what is live and not in the folder')
    .action(async (folder: string, options: Options) => {
      const comparison = await compare(options, readFolder(fromHere(folder), options))
      const problems = await checkFiles(comparison.files)
      if (hasErrors(problems))
        return report(
          options,
          { applied: [], problems },
          [...problems.map(formatFinding), 'Nothing was applied.'],
          false,
        )
      const found = await applyAll(options, comparison.differences, options.prune ? comparison.unlisted : [])
      problems.push(...furtherFindings(problems, found))
      const applied = comparison.differences.map(({ path }) => path)
      const others = comparison.unlisted.map(idOf)
      const [deleted, unlisted] = options.prune ? [others, []] : [[], others]
      report(options, { applied, deleted, unlisted, problems }, [
        ...problems.map(formatFinding),
        ...unlisted.map(notInFolder),
        ...deleted.map((id) => `Deleted ${id}`),
        ...applied,
        `Applied ${counted(applied.length, 'file')}.`,
      ])
    })

  online(program, 'export <folder>', 'write all published routes, rules and configs into a folder').action(
    async (folder: string, options: Options) => {
      const { files, warnings } = await exportAll(options, fromHere(folder))
      report(options, { files, warnings }, [
        ...warnings.map((text) => `warning: ${text}`),
        `Exported ${counted(files.length, 'file')}.`,
      ])
    },
  )

  online(program, 'explain <url>', 'show which route a request takes, and why; exits with 1 if none')
    .option('-X, --method <method>', 'its method', 'GET')
    .option('-H, --header <lines...>', 'its headers, each as "Name: value"', [])
    .action(async (url: string, options: Options & { method: string; header: string[] }) => {
      const headers = Object.fromEntries(options.header.map((line) => line.split(/:\s*(.*)/s, 2)))
      const answer = await callAdmin(options, 'POST /routes/explain', Explanation, {
        url,
        method: options.method,
        headers,
      })
      const { route, upstream, response, routes } = answer
      const outcome = upstream
        ? `Sends ${upstream.method} ${upstream.url}`
        : `The gateway answers ${response?.status ?? 'by itself'}`
      report(
        options,
        answer,
        [
          ...routes.map(
            ({ id, failedPredicate }) => `  ${id}: ${failedPredicate ? `fails ${failedPredicate}` : 'matches'}`,
          ),
          `Route: ${route ?? 'none'}`,
          outcome,
        ],
        route !== null,
      )
    })

  offline(program, 'simulate <file>', 'replay {rules, calls} on a virtual clock, offline').action(
    (file: string, options: Options) => {
      const { results, problems } = simulate(parseFields(Simulation, readJsonFile(fromHere(file))), 0)
      const outcomes = Array.from(
        Map.groupBy(results, ({ outcome }) => outcome),
        ([outcome, { length }]) => `${outcome}: ${length}`,
      )
      report(
        options,
        { results, problems },
        [...problems.map((problem) => formatFinding({ path: file, ...problem })), ...outcomes],
        !hasErrors(problems),
      )
    },
  )

  addTokenCommands(program.command('token').description('create, list and revoke machine tokens'))
}

function addTokenCommands(token: Command): void {
  online(token, 'create <name>', 'make a token, and print it once')
    .addOption(new Option('--scope <scopes...>', 'what it may do').choices(Scope.options).makeOptionMandatory())
    .option('--namespace <ids...>', 'limit it to these')
    .action(async (name: string, options: Options & { scope: string[]; namespace?: string[] }) => {
      const created = await callAdmin(options, 'POST /tokens', Token.extend({ token: z.string() }), {
        name,
        scopes: options.scope,
        namespaces: options.namespace,
      })
      report(options, created, [created.token])
    })
  online(token, 'list', 'list them').action(async (options: Options) => {
    const answer = await callAdmin(options, 'GET /tokens', z.object({ tokens: z.array(Token) }))
    report(
      options,
      answer,
      answer.tokens.map(
        ({ id, name, scopes, revokedAt }) => `${id}  ${name}  ${revokedAt ? 'revoked' : scopes.join(' ')}`,
      ),
    )
  })
  online(token, 'revoke <id>', 'end one within 5 s').action(async (id: string, options: Options) => {
    const revoked = await callAdmin(options, `DELETE /tokens/${encodeURIComponent(id)}`, Token)
    report(options, revoked, [`Revoked ${revoked.name}.`])
  })
}
