import { text } from 'node:stream/consumers'
import type { Command } from 'commander'
import * as z from 'zod'
import { CliError, fromHere } from '../errors.ts'
import { callAdmin } from './admin-client.ts'
import { counted, type Options, online, report } from './command.ts'
import { LiveVariable, LiveVariables, liveVariables, readVariables } from './variables.ts'

function describe({ name, value = '(secret)', usedBy }: z.infer<typeof LiveVariable>): string {
  return `${name}=${value}  ${usedBy.length > 0 ? `used by ${usedBy.join(', ')}` : 'not used'}`
}

export function addVariableCommands(variable: Command): void {
  online(variable, 'set <name> [value]', 'set one; without a value, it is read from standard input')
    .option('--secret', 'encrypt it, and never show it again')
    .action(async (name: string, given: string | undefined, options: Omit<Options, 'secret'> & { secret?: true }) => {
      if (options.secret && given !== undefined)
        throw new CliError('Other users of this machine can see arguments. Pipe a secret in, or put it in a .env file.')
      const value = given ?? (await text(process.stdin)).replace(/\r?\n$/, '')
      const set = await callAdmin(options, `PUT /variables/${encodeURIComponent(name)}`, LiveVariable, {
        value,
        secret: options.secret,
      })
      report(options, set, [describe(set)])
    })

  online(variable, 'push <file>', 'set all that a .env file has, or none')
    .option('--secret <names...>', 'those that are secret, besides those whose names say so')
    .option('--encoding <name>', 'if the file is not Unicode, such as gbk')
    .action(async (file: string, options: Options) => {
      const variables = readVariables(fromHere(file), options, await liveVariables(options))
      // The command's own settings are often kept in the same file.
      for (const name of ['BREAKWATER_TOKEN', 'BREAKWATER_URL']) variables.delete(name)
      await callAdmin(options, 'POST /configs', z.object({}), { configs: [], variables: Object.fromEntries(variables) })
      const set = (await callAdmin(options, 'GET /variables', LiveVariables)).variables.filter(({ name }) =>
        variables.has(name),
      )
      report(options, { variables: set }, [...set.map(describe), `Set ${counted(set.length, 'variable')}.`])
    })

  online(variable, 'list', 'list them').action(async (options: Options) => {
    const answer = await callAdmin(options, 'GET /variables', LiveVariables)
    report(options, answer, answer.variables.map(describe))
  })

  online(variable, 'delete <name>', 'delete one, unless a route set needs it').action(
    async (name: string, options: Options) => {
      const deleted = await callAdmin(
        options,
        `DELETE /variables/${encodeURIComponent(name)}`,
        z.looseObject({ name: z.string() }),
      )
      report(options, deleted, [`Deleted ${deleted.name}.`])
    },
  )
}
