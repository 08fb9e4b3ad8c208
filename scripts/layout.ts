// The rules of the layout that Biome cannot state. `npm run lint` runs both.
import { existsSync, globSync, readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'

/** In biome.json, each of these may import only those before it. */
const SHARED_FOLDERS = [
  'base',
  'formats',
  'rpc',
  'identity',
  'guard',
  'balancing',
  'routing',
  'contracts',
  'sdk',
  'back-office',
]

/** Besides the workers: the command line and what the package exports. */
const OTHER_ENTRY_POINTS = ['cli/main.ts', 'shared/sdk/*/index.ts', 'shared/routing/index.ts']

const OWN_IMPORT = /\b(?:from|import)\s*\(?['"]((?:\.\.?|#shared)\/[^'"]+)['"]/g

function importsOf(file: string): string[] {
  return Array.from(readFileSync(file, 'utf8').matchAll(OWN_IMPORT), ([, specifier = '']) =>
    specifier.startsWith('#') ? specifier.slice(1) : posix.join(posix.dirname(file), specifier),
  ).filter((path) => existsSync(path))
}

/** The files that these import, directly or not, types included. */
function reachedFrom(patterns: string[]): Set<string> {
  const reached = new Set(globSync(patterns).map((path) => path.replaceAll('\\', '/')))
  for (const file of reached) for (const imported of importsOf(file)) reached.add(imported)
  return reached
}

function* strayFolders(): Generator<string> {
  for (const name of readdirSync('shared'))
    if (!name.startsWith('.') && !SHARED_FOLDERS.includes(name))
      yield `shared/${name} is not one of the folders of shared/: ${SHARED_FOLDERS.join(', ')}.`
}

function* filesOfOneWorker(): Generator<string> {
  const usedElsewhere = reachedFrom(OTHER_ENTRY_POINTS)
  const uses = readdirSync('workers').flatMap((worker) =>
    Array.from(reachedFrom([`workers/${worker}/index.ts`]), (file) => ({ file, worker })),
  )
  for (const [file, [only, ...others]] of Map.groupBy(uses, ({ file }) => file))
    if (only && others.length === 0 && file.startsWith('shared/') && !usedElsewhere.has(file))
      yield `${file} is used by one worker alone. Move it to workers/${only.worker}/.`
}

const problems = [...strayFolders(), ...filesOfOneWorker()]
for (const problem of problems) console.error(problem)
if (problems.length > 0) process.exitCode = 1
