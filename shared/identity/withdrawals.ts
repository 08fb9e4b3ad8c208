/** The trigger that trims each log keeps this many rows. A reader who is further behind starts afresh. */
export const KEPT_WITHDRAWALS = 2000

export const EVERYONE = '*'

/** A stretch of one database's log: each subject in it, with its latest serial number. */
export interface Withdrawn {
  after: number
  through: number
  subjects: Record<string, number>
}

/** How far each database's log has been read. */
export type Position = readonly number[]

/** What is known of the logs, without a gap. */
export class Withdrawals {
  /** The same array for as long as nothing new is learned. */
  position: Position | undefined
  #logs: { after: number; through: number; subjects: Map<string, number> }[] = []

  learn(stretches: Withdrawn[]): void {
    this.#logs = stretches.map(({ after, through, subjects }, index) => {
      const known = this.#logs[index]
      const log = known && after <= known.through ? known : { after, through, subjects: new Map<string, number>() }
      for (const [subject, serial] of Object.entries(subjects))
        log.subjects.set(subject, Math.max(serial, log.subjects.get(subject) ?? 0))
      log.through = Math.max(log.through, through)
      if (log.subjects.size > 2 * KEPT_WITHDRAWALS) {
        log.after = Math.max(log.after, log.through - KEPT_WITHDRAWALS)
        for (const [subject, serial] of log.subjects) if (serial <= log.after) log.subjects.delete(subject)
      }
      return log
    })
    if (this.#logs.some(({ through }, index) => through !== this.position?.[index]))
      this.position = this.#logs.map(({ through }) => through)
  }

  /** For a reader who stands at `since`. */
  tell(since: Position | undefined): Withdrawn[] {
    return this.#logs.map((log, index) => {
      const after = Math.min(log.through, Math.max(log.after, since?.[index] ?? 0))
      const subjects = after === log.through ? [] : [...log.subjects].filter(([, serial]) => serial > after)
      return { after, through: log.through, subjects: Object.fromEntries(subjects) }
    })
  }

  /** `unknown` if what has been read does not reach back to `since`. */
  concerning(subjects: string[], since: Position): 'nothing' | 'something' | 'unknown' {
    const logs = this.#logs.map((log, index) => ({ ...log, since: since[index] ?? 0 }))
    const all = [EVERYONE, ...subjects]
    if (logs.some((log) => all.some((subject) => (log.subjects.get(subject) ?? 0) > log.since))) return 'something'
    return logs.length > 0 && logs.every((log) => log.after <= log.since) ? 'nothing' : 'unknown'
  }
}
