import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'

/** The workerd that this process started last, as Linux accounts for it. */
export class Workerd {
  readonly #pid = execFileSync('pgrep', ['-n', '-P', `${process.pid}`, 'workerd'], { encoding: 'utf8' }).trim()

  /** Summed over its threads. */
  get cpuMs(): number {
    const tasks = `/proc/${this.#pid}/task`
    const nanoseconds = readdirSync(tasks).map((task) =>
      Number.parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8'), 10),
    )
    return nanoseconds.reduce((sum, each) => sum + each, 0) / 1e6
  }

  get residentMiB(): number {
    return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${this.#pid}/status`, 'utf8'))?.[1]) / 1024
  }
}
