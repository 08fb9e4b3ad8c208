import { Command, InvalidArgumentError } from 'commander'
import { buildWorkers } from './build.ts'
import { fromHere } from './errors.ts'
import { flushOutput } from './local/output.ts'
import { addOperatorCommands } from './operate/commands.ts'

const program = new Command('breakwater')
  .description('A commerce back end and its service platform on Cloudflare Workers')
  .addHelpText('after', '\nExit codes: 0 done; 1 refused, invalid or different; 2 the command could not be run.')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))

const more = (path: string, earlier: string[] = []): string[] => [...earlier, fromHere(path)]
const WORKER = [
  '--worker <wrangler.toml>',
  'a worker of your own, which routes reach as lb://<its BREAKWATER_APP>; may be repeated',
  more,
] as const

function serving(name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--port <port>', 'the port on 127.0.0.1', parsePort, 8787)
    .option('--data <dir>', 'where all state is kept', fromHere, fromHere('.data'))
}

// Imported when needed: wrangler and Miniflare take a second to load, which `check` should not pay.
serving('start', 'build and run all workers')
  .option(...WORKER)
  .action(async (options) => (await import('./start.ts')).start(options))
serving('dev', 'run all workers under wrangler, with hot reload').action(async (options) =>
  (await import('./dev.ts')).dev(options),
)
program
  .command('build')
  .description('bundle each worker with `wrangler deploy --dry-run`')
  .action(() => buildWorkers(console.log))
program
  .command('deploy')
  .description('create what is missing on Cloudflare, migrate, and deploy all workers; safe to run again')
  .option('--env <name>', 'a separate copy of everything, whose names end in -<name>')
  .option('--origin <url>', "the gateway's address, if it is not on workers.dev")
  .option(...WORKER)
  .option('--dry-run', 'build and list the steps, without calling Cloudflare')
  .option('--json', 'print the outcome as JSON')
  .action(async (options) => (await import('./deploy/deploy.ts')).deploy(options))
addOperatorCommands(program)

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
  console.error(error instanceof Error && !process.env.BREAKWATER_DEBUG ? error.message : error)
  await flushOutput()
  process.exit(error instanceof Error && error.name === 'Unreachable' ? 2 : 1)
}
