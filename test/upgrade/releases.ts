import { createHash } from 'node:crypto'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT, WRANGLER_ENV } from '../../cli/workers.ts'
import { mustRun, run } from '../support/processes.ts'

/** Every commit that has been released. Add to it; never remove from it. */
export const RELEASES = ['40223e1a0eeb8faf7ad05fe1566a195dbb095a50']

/** Writes the commit's files into `folder`, with the dependencies of its own lockfile, and compiles its package. */
export async function checkOut(commit, folder) {
  if ((await run('git', ['cat-file', '-e', `${commit}^{commit}`])).code !== 0) {
    throw new Error(
      `The released commit ${commit} is not in the git history of ${ROOT}. ` +
        'The upgrade test needs a full clone. In a shallow one, run: git fetch --unshallow',
    )
  }
  mkdirSync(folder)
  await mustRun('git', ['archive', '--output', `${folder}.tar`, commit])
  await mustRun('tar', ['-xf', `${folder}.tar`, '-C', folder])
  const installation = needsOtherPackages(folder) ? await install(folder) : ROOT
  symlinkSync(join(installation, 'node_modules'), join(folder, 'node_modules'))
  await mustRun('npm', ['run', 'prepare'], { cwd: folder })
}

/** Bundles a worker of test/fixtures with the release's package and wrangler. Returns a config that runs that bundle. */
export async function buildWorkerWith(release, fixture, outDir) {
  const source = join(release, 'examples', fixture)
  cpSync(join(ROOT, 'test/fixtures', fixture), source, { recursive: true })
  const config = join(source, 'wrangler.toml')
  const args = ['node_modules/wrangler/bin/wrangler.js', 'deploy', '--dry-run', '--config', config, '--outdir', outDir]
  await mustRun(process.execPath, args, { cwd: release, env: WRANGLER_ENV })
  writeFileSync(join(outDir, 'wrangler.toml'), readFileSync(config, 'utf8').replace('index.ts', 'index.js'))
  return join(outDir, 'wrangler.toml')
}

function needsOtherPackages(folder) {
  const [released, present] = [folder, ROOT].map((root) => readJson(root, 'package-lock.json').packages)
  return Object.entries(released).some(
    ([path, { version, integrity }]) =>
      path !== '' && (present[path]?.version !== version || present[path].integrity !== integrity),
  )
}

/** Kept between runs. The folder gets its name only once it is complete. */
async function install(folder) {
  const lockfile = readFileSync(join(folder, 'package-lock.json'))
  const digest = createHash('sha256').update(lockfile).digest('hex').slice(0, 16)
  const cache = join(tmpdir(), `breakwater-packages-${process.getuid()}-${digest}`)
  if (existsSync(cache)) return cache
  const draft = mkdtempSync(`${cache}-`)
  writeFileSync(join(draft, 'package-lock.json'), lockfile)
  writeFileSync(join(draft, 'package.json'), JSON.stringify({ ...readJson(folder, 'package.json'), scripts: {} }))
  await mustRun('npm', ['ci', '--no-audit'], { cwd: draft })
  renameSync(draft, cache)
  return cache
}

function readJson(folder, file) {
  return JSON.parse(readFileSync(join(folder, file), 'utf8'))
}
