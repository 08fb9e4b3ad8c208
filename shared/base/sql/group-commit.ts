import { describeError } from '../runtime/log.ts'
import { Signal } from '../runtime/signal.ts'
import { DeadlineError, sleep } from '../time/deadline.ts'
import { retryWrite } from './retry.ts'

/** Far less than a round trip, so that joining a group never costs one. */
const GATHER_MS = 10

/** Keeps a group's JSON well under D1's 2 MB for a value. */
const MAX_ROWS = 500

/** D1 gives up on a query after 30 s. */
const DEADLINE_MS = 35_000

export interface GroupedWrite<Job, Result> {
  /** Jobs with the same key are repeats of each other, and are written once. */
  keyOf(job: Job): string
  rowsOf(job: Job): number
  /** One transaction, with a result for each job. It must be harmless to repeat. */
  write(jobs: Job[]): Promise<Result[]>
  waitUntil(work: Promise<unknown>): void
}

interface Group<Job, Result> {
  jobs: Map<string, Job>
  rows: number
  closesAt: number
  end?: { results: Map<string, Result | undefined> } | { error: unknown }
  ended: Signal
}

/**
 * D1 runs one query at a time, and a write takes it several milliseconds however little it changes. So while one write
 * is under way, those that requests of this isolate want next are made as one. A write that is alone does not wait.
 */
export class GroupCommit<Job, Result> {
  readonly #write: GroupedWrite<Job, Result>
  #open: Group<Job, Result> | undefined
  /** A request that is cut off can leave this too high, which costs only the time to gather. */
  #underWay = 0

  constructor(write: GroupedWrite<Job, Result>) {
    this.#write = write
  }

  async run(job: Job): Promise<Result> {
    const key = this.#write.keyOf(job)
    const group = this.#join(key, job, Date.now())
    await group.ended.wait(DEADLINE_MS)
    const { end = { error: new DeadlineError(`No answer within ${DEADLINE_MS} ms`) } } = group
    if ('results' in end) return end.results.get(key) as Result
    // A constraint that refuses one job must not fail the others.
    if (group.jobs.size === 1 || !describeError(end.error).includes('SQLITE_CONSTRAINT')) throw end.error
    return (await retryWrite(() => this.#write.write([job])))[0] as Result
  }

  #join(key: string, job: Job, now: number): Group<Job, Result> {
    // By the time, because the request that was to send an open group may have been cut off.
    const open = this.#open && this.#open.rows < MAX_ROWS && now < this.#open.closesAt ? this.#open : undefined
    const group = open ?? { jobs: new Map(), rows: 0, closesAt: now + 1000, ended: new Signal() }
    group.jobs.set(key, job)
    group.rows += this.#write.rowsOf(job)
    if (!open) this.#write.waitUntil(this.#send(group))
    return group
  }

  async #send(group: Group<Job, Result>): Promise<void> {
    if (this.#underWay++ > 0) {
      this.#open = group
      await sleep(GATHER_MS)
      if (this.#open === group) this.#open = undefined
    }
    try {
      const results = await retryWrite(() => this.#write.write([...group.jobs.values()]))
      group.end = { results: new Map(Array.from(group.jobs.keys(), (key, index) => [key, results[index]])) }
    } catch (error) {
      group.end = { error }
    } finally {
      this.#underWay--
      group.ended.notify()
    }
  }
}
