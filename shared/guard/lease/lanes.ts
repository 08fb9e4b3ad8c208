import QuickLRU from 'quick-lru'
import { Demand } from './demand.ts'
import { Lane } from './lane.ts'
import { Link, type LinkHost, type Subject } from './link.ts'

/** The cache holds between one and two times this many. A lane that is dropped has lost only its leases. */
export const MAX_LANES = 5000

/** A lane for each check in use. Those of one cell share a link, and so hear of its failure together. */
export class Lanes {
  readonly deadlineMs: () => number
  readonly #host: LinkHost
  readonly #demand = new Demand()
  readonly #lanes = new QuickLRU<string, Lane>({ maxSize: MAX_LANES })
  readonly #links = new QuickLRU<string, Link>({ maxSize: MAX_LANES })

  constructor(host: LinkHost, deadlineMs: () => number) {
    this.#host = host
    this.deadlineMs = deadlineMs
  }

  of(subject: Subject): Lane {
    const key = subject.lane ?? subject.cell + subject.id
    const known = this.#lanes.get(key)
    if (known) return known
    const { cell, id, check } = subject
    const link = this.#links.get(cell) ?? new Link(this.#host, cell, this.deadlineMs)
    const lane = new Lane({ cell, id, check }, link, new Demand(this.#demand))
    this.#links.set(cell, link)
    this.#lanes.set(key, lane)
    return lane
  }
}
