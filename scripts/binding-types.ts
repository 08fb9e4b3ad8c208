// Writes each worker's Env type from its wrangler.toml. With --check, fails if one is out of date.
import { execFileSync } from 'node:child_process'
import { relative } from 'node:path'
import { configPathOf, ROOT, WORKERS, WRANGLER, WRANGLER_ENV } from '../cli/workers.ts'

function wranglerTypes(...args: string[]): void {
  execFileSync(process.execPath, [WRANGLER, 'types', ...args], { cwd: ROOT, env: WRANGLER_ENV })
}

// The runtime's own types follow from the compatibility date. They are large, so they are not committed.
wranglerTypes('workers/runtime.d.ts', '--include-env=false')

for (const [index, worker] of WORKERS.entries()) {
  // Given the configs of the workers it is bound to, wrangler types each binding with its class.
  const configs = [worker, ...WORKERS.slice(0, index)].flatMap((name) => [
    '--config',
    relative(ROOT, configPathOf(name)),
  ])
  const name = `${worker.charAt(0).toUpperCase()}${worker.slice(1)}Env`
  const file = `workers/${worker}/bindings.d.ts`
  try {
    wranglerTypes(
      file,
      ...configs,
      '--env-interface',
      name,
      '--include-runtime=false',
      '--strict-vars=false',
      ...process.argv.slice(2),
    )
  } catch {
    console.error(`${file} is out of date. Run: npm run generate:types`)
    process.exitCode = 1
  }
}
