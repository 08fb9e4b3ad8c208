import QuickLRU from 'quick-lru'
import { type CellCheck, CellConnection, type LeaseHost } from './cell-connection.ts'
import { Demand } from './demand.ts'
import type { LeaseClient } from './lease-client.ts'

/** The cache holds between one and two times this many. A client that is dropped has lost only its leases. */
export const MAX_CLIENTS = 5000

type Constructor<Client> = new (target: CellCheck, connection: CellConnection, demand: Demand) => Client

/** A lease client for each check in use. Those of one cell share a connection, and so hear of its failure together. */
export class LeaseClients<Client extends LeaseClient = LeaseClient> {
  readonly deadlineMs: () => number
  readonly #Client: Constructor<Client>
  readonly #host: LeaseHost
  readonly #demand = new Demand()
  readonly #clients = new QuickLRU<string, Client>({ maxSize: MAX_CLIENTS })
  readonly #connections = new QuickLRU<string, CellConnection>({ maxSize: MAX_CLIENTS })

  constructor(Client: Constructor<Client>, host: LeaseHost, deadlineMs: () => number) {
    this.#Client = Client
    this.#host = host
    this.deadlineMs = deadlineMs
  }

  waitUntil(work: Promise<unknown>): void {
    this.#host.waitUntil(work)
  }

  of(target: CellCheck): Client {
    const key = target.clientKey ?? target.cell + target.id
    const known = this.#clients.get(key)
    if (known) return known
    const { cell, id, check } = target
    const connection = this.#connections.get(cell) ?? new CellConnection(this.#host, cell, this.deadlineMs)
    const client = new this.#Client({ cell, id, check }, connection, new Demand(this.#demand))
    this.#connections.set(cell, connection)
    this.#clients.set(key, client)
    return client
  }
}
