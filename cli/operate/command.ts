import { type Command, Option } from 'commander'
import type { Connection } from './admin-client.ts'
import type { ReadOptions } from './folder.ts'
import type { VariableOptions } from './variables.ts'

export interface Options extends Connection, ReadOptions, VariableOptions {
  json?: boolean
  prune?: boolean
}

export function report({ json }: Pick<Options, 'json'>, data: object, lines: string[], isGood = true): void {
  console.log(json ? JSON.stringify(data, null, 2) : lines.join('\n'))
  if (!isGood) process.exitCode = 1
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`

export function offline(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON')
}

export function urlOption(): Option {
  return new Option('--url <url>', 'where Breakwater is').env('BREAKWATER_URL').default('http://127.0.0.1:8787')
}

export function online(parent: Command, usage: string, description: string): Command {
  return offline(parent, usage, description)
    .addOption(urlOption())
    .addHelpText('after', '\nSet BREAKWATER_TOKEN to a machine token.')
}

export function withReadOptions(command: Command): Command {
  return command
    .option('--profile <names>', 'Spring profiles for all route files, in place of those in metadata.json')
    .option('--encoding <name>', 'of files that are not Unicode, such as gbk')
    .option('--variables <file>', "a .env file for the route files' placeholders (default: the folder's .env)")
    .option('--secret <names...>', 'variables in it that are secret, besides those whose names say so')
}
