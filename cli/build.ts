import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { globSync, readFileSync } from 'node:fs'
import { readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { CliError } from './errors.ts'
import { bundleDirOf, configPathOf, ROOT, WORKERS, type WorkerName, WRANGLER, WRANGLER_ENV } from './workers.ts'

/** Bundles the workers whose sources have changed, exactly as a deploy would. */
export async function buildWorkers(report: (message: string) => void = () => {}): Promise<void> {
  await Promise.all(
    WORKERS.map(async (worker) => {
      const stamp = join(bundleDirOf(worker), '.sources')
      const sources = fingerprintOf(worker)
      if ((await readFile(stamp, 'utf8').catch(() => '')) === sources) return
      report(`Building ${worker}`)
      await bundle(configPathOf(worker), bundleDirOf(worker))
      await writeFile(stamp, sources)
    }),
  )
}

export async function bundle(configPath: string, outDir: string): Promise<void> {
  await rm(outDir, { recursive: true, force: true })
  const args = [WRANGLER, 'deploy', '--dry-run', '--config', configPath, '--outdir', outDir]
  try {
    await promisify(execFile)(process.execPath, args, { cwd: ROOT, env: WRANGLER_ENV })
  } catch (error) {
    throw new CliError(`${configPath} does not build:\n${error instanceof Error ? error.message : error}`)
  }
}

function fingerprintOf(worker: WorkerName): string {
  const hash = createHash('sha256')
  const patterns = [
    '{package*.json,tsconfig.json,wrangler.toml}',
    `migrations/${worker}/meta/_journal.json`,
    `{shared,workers/${worker}}/**/*.{ts,tsx,css,yml,toml,txt}`,
  ]
  for (const file of globSync(patterns, { cwd: ROOT }).sort()) hash.update(file).update(readFileSync(join(ROOT, file)))
  return hash.digest('hex')
}
