import type { Command } from 'commander'
import { fromHere } from '../errors.ts'
import { formatFinding } from '../operate/check.ts'
import { counted, offline, report } from '../operate/command.ts'
import { type ImportOptions, type ImportReport, importProject } from './import-project.ts'

export function addImportCommand(program: Command): void {
  offline(
    program,
    'import <folder>',
    "write a folder for apply from a Spring project's routes, rules and Nacos exports",
  )
    .option('--out <folder>', 'where to write it', 'breakwater-config')
    .option('--profile <names>', 'the Spring profiles to read the files under')
    .option('--namespace <id>', 'for the configs of Nacos exports (default: public)')
    .option('--encoding <name>', 'of files that are not Unicode, such as gbk')
    .action(async (folder: string, options: ImportOptions & { out: string; json?: boolean }) => {
      const result = await importProject(fromHere(folder), fromHere(options.out), options)
      report(options, result, describe(result, options.out))
    })
}

function describe({ moved, variables, aliases, left, problems }: ImportReport, out: string): string[] {
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? [title, ...lines.map((line) => `  ${line}`), ''] : []
  const errors = problems.filter(({ severity }) => severity === 'error').length
  return [
    ...section(
      'Moved:',
      moved.map(({ path, from }) => `${path}  from ${from.join(', ')}`),
    ),
    ...section(`Variables that it still needs, in ${out}/.env:`, variables),
    ...section(`Names that need an alias in ${out}/configs/public/GATEWAY/aliases, or an extension:`, aliases),
    ...section(
      'Not moved:',
      left.map(({ path, message }) => `${path}: ${message}`),
    ),
    ...section('Problems:', problems.map(formatFinding)),
    `Wrote ${counted(moved.length, 'file')} to ${out}, with ${counted(errors, 'error')} to mend.`,
    `Next: breakwater check ${out}, and then breakwater apply ${out}`,
  ]
}
