// Plain JavaScript, since Node 20 runs no TypeScript. There it hands over to the Node that `npm ci` installed.
import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const NEWER_NODE = new URL('../node_modules/node/bin/node', import.meta.url)

export async function launch(program) {
  if (process.features.typescript) return import(program)

  const child = spawn(fileURLToPath(NEWER_NODE), [fileURLToPath(program)], { stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
  child.on('error', () => {
    console.error('The examples need Node 24, or the package "node" with its install script. Run: npm ci')
    process.exit(2)
  })
  child.on('exit', (code) => process.exit(code ?? 1))
}
