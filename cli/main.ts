import { resolve } from 'node:path'
import { Command, InvalidArgumentError } from 'commander'
import { buildWorkers } from './build.ts'
import { dev } from './dev.ts'
import { CliError } from './errors.ts'
import { start } from './start.ts'

const program = new Command('breakwater').description(
  'A commerce back end and its service platform on Cloudflare Workers',
)

function serving(name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--port <port>', 'the port on 127.0.0.1', parsePort, 8787)
    .option(
      '--data <dir>',
      'where all state is kept',
      (dir) => resolve(process.env.INIT_CWD ?? '.', dir),
      resolve('.data'),
    )
}

serving('start', 'build and run all workers').action(start)
serving('dev', 'run all workers under wrangler, with hot reload').action(dev)
program
  .command('build')
  .description('bundle each worker with `wrangler deploy --dry-run`')
  .action(() => buildWorkers(console.log))

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('It must be a number up to 65535.')
  return Number(text)
}

// `kill <npm>` ends npm's shell and tells us nothing, which would leave the port taken.
if (process.env.npm_lifecycle_event) {
  const shell = process.ppid
  setInterval(() => process.ppid !== shell && process.kill(process.pid, 'SIGTERM'), 200).unref()
}

try {
  await program.parseAsync()
} catch (error) {
  console.error(error instanceof CliError ? error.message : error)
  process.exit(1)
}
