import QuickLRU from 'quick-lru'
import { CellConnection, type LeaseHost, type Subject } from './cell-connection.ts'
import { Demand } from './demand.ts'
import { LeaseClient } from './lease-client.ts'

/** The cache holds between one and two times this many. A lane that is dropped has lost only its leases. */
export const MAX_LANES = 5000

/** A lane for each check in use. Those of one cell share a link, and so hear of its failure together. */
export class LeaseClients {
  readonly deadlineMs: () => number
  readonly #host: LeaseHost
  readonly #demand = new Demand()
  readonly #lanes = new QuickLRU<string, LeaseClient>({ maxSize: MAX_LANES })
  readonly #links = new QuickLRU<string, CellConnection>({ maxSize: MAX_LANES })

  constructor(host: LeaseHost, deadlineMs: () => number) {
    this.#host = host
    this.deadlineMs = deadlineMs
  }

  of(subject: Subject): LeaseClient {
    const key = subject.lane ?? subject.cell + subject.id
    const known = this.#lanes.get(key)
    if (known) return known
    const { cell, id, check } = subject
    const link = this.#links.get(cell) ?? new CellConnection(this.#host, cell, this.deadlineMs)
    const lane = new LeaseClient({ cell, id, check }, link, new Demand(this.#demand))
    this.#links.set(cell, link)
    this.#lanes.set(key, lane)
    return lane
  }
}
