import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CliError } from '../errors.ts'

export const PID_FILE = 'pid'

/** Two runtimes on one folder would each believe that they own its Durable Objects. */
export function claimDataDir(dataDir: string): void {
  const path = join(dataDir, PID_FILE)
  const holder = holderOf(dataDir)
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

/** The process that is using a data folder. */
export function holderOf(dataDir: string): number | undefined {
  try {
    const pid = Number(readFileSync(join(dataDir, PID_FILE), 'utf8'))
    return pid > 0 && pid !== process.pid && isBreakwater(pid) ? pid : undefined
  } catch {
    return undefined
  }
}

/** After a power cut, the number may be another program's. A killed process that nobody has reaped has no command line. */
function isBreakwater(pid: number): boolean {
  // Signal 0 only asks whether the process exists.
  return process.platform === 'linux'
    ? readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('main.ts')
    : process.kill(pid, 0)
}
