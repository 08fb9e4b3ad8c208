import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CliError } from '../errors.ts'

/** Two runtimes on one folder would each believe that they own its Durable Objects. */
export function claimDataDir(dataDir: string): void {
  const path = join(dataDir, 'pid')
  const holder = holderOf(path)
  if (holder)
    throw new CliError(`${dataDir} is in use by process ${holder}. Stop it, or choose another folder with --data.`)
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 })
    writeFileSync(path, `${process.pid}`)
  } catch (error) {
    throw new CliError(`Cannot keep data in ${dataDir}: ${error instanceof Error ? error.message : error}`)
  }
  process.once('exit', () => rmSync(path, { force: true }))
}

function holderOf(path: string): number | undefined {
  try {
    const pid = Number(readFileSync(path, 'utf8'))
    // Signal 0 only asks whether the process exists. A killed one that nobody has reaped yet still does.
    const isAlive = pid > 0 && pid !== process.pid && process.kill(pid, 0) && !isZombie(pid)
    return isAlive ? pid : undefined
  } catch {
    return undefined
  }
}

function isZombie(pid: number): boolean {
  return process.platform === 'linux' && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
}
