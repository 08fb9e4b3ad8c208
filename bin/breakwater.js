#!/usr/bin/env node
// Plain JavaScript, since it has to start on Node 20. It finds the Node that the rest needs, and runs cli/main.ts.
import { spawn } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'

const home = resolve(fileURLToPath(import.meta.url), '../..')
const manifest = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'))

function folderOf(dependency) {
  const folder = createRequire(import.meta.url)
    .resolve.paths(`${dependency}/`)
    .map((path) => join(path, dependency))
    .find(existsSync)
  if (!folder) throw new Error(`The package ${dependency} is not installed. Run npm install.`)
  return realpathSync(folder)
}

/** Node runs no TypeScript under node_modules, and esbuild reads no tsconfig there, so the sources are copied out. */
function staged() {
  const stage = resolve('.breakwater')
  const stamp = join(stage, '.source')
  const source = `${home} ${manifest.version} ${readFileSync(join(home, 'lib/.built'), 'utf8')}`
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== source) {
    for (const name of [...manifest.files, 'node_modules']) rmSync(join(stage, name), { recursive: true, force: true })
    for (const name of manifest.files.filter((each) => each !== 'lib'))
      cpSync(join(home, name), join(stage, name), { recursive: true })
    for (const name of Object.keys(manifest.dependencies)) {
      mkdirSync(dirname(join(stage, 'node_modules', name)), { recursive: true })
      symlinkSync(folderOf(name), join(stage, 'node_modules', name), 'junction')
    }
    // Extensions must share the gateway's own modules, and not the compiled copies.
    writeFileSync(
      join(stage, 'package.json'),
      JSON.stringify({ ...manifest, exports: { './gateway': './shared/routing/index.ts' } }),
    )
    writeFileSync(join(stage, '.gitignore'), '*\n')
    writeFileSync(stamp, source)
  }
  if (['start', 'serve', 'dev', 'build', 'deploy', 'check', 'apply'].includes(process.argv[2])) {
    const own = 'shared/routing/extensions/own'
    rmSync(join(stage, own), { recursive: true, force: true })
    cpSync(existsSync('breakwater-extensions/index.ts') ? 'breakwater-extensions' : join(home, own), join(stage, own), {
      recursive: true,
    })
  }
  return stage
}

const root = home.includes(`${sep}node_modules${sep}`) ? staged() : home
const node = Number.parseInt(process.versions.node, 10) >= 24 ? process.execPath : join(folderOf('node'), 'bin', 'node')
const child = spawn(node, [join(root, 'cli/main.ts'), ...process.argv.slice(2)], { stdio: 'inherit' })

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
// Ending npx ends its shell and tells us nothing.
const parent = process.ppid
if (process.env.npm_lifecycle_event) setInterval(() => process.ppid !== parent && child.kill(), 200).unref()
child.on('error', () => {
  console.error('Breakwater needs Node 24, or the install script of the package "node". Run: npm rebuild node')
  process.exit(2)
})
child.on('exit', (code) => process.exit(code ?? 1))
