import { dirname, join } from 'node:path'
import type { V4WorkerOptions } from 'miniflare'

/** Runs `source` in a bundled worker before its own code, with its bindings in `env`. */
export function prelude(worker: V4WorkerOptions, name: string, source: string): void {
  const { modules } = worker
  if (!Array.isArray(modules) || !modules[0]) throw new Error(`${worker.name} is not a bundled worker`)
  const main = modules[0].path
  const entry = `./${main.slice(dirname(main).length + 1)}`
  worker.modules = [
    {
      type: 'ESModule',
      path: join(dirname(main), `${name}-entry.js`),
      contents: `import './${name}.js'; export * from '${entry}'; export { default } from '${entry}'`,
    },
    {
      type: 'ESModule',
      path: join(dirname(main), `${name}.js`),
      contents: `import { env } from 'cloudflare:workers'\n${source}`,
    },
    ...modules,
  ]
}
