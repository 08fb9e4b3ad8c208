import { DurableObject } from 'cloudflare:workers'
import type { BreakerChange } from '#shared/guard/engine/breaker.ts'
import type { CellOwner, Message, Reply } from '#shared/guard/lease/protocol.ts'
import type { Batch, BatchReply } from '#shared/rpc/batch.ts'
import { announceBreaker } from './announce.ts'
import { LeaseServer } from './lease-server.ts'
import { StateTable } from './state-table.ts'

/** Owns one cell, named `<app>/<mode>/…`. It holds no rules: each message brings the limits that it is about. */
export class GuardObject extends DurableObject<ControlEnv> implements CellOwner {
  readonly #table = new StateTable(this.ctx.storage)
  readonly #owner = new LeaseServer(this.#table, (change) => void this.#announce(change))

  exchange(batch: Batch<Message>): Promise<BatchReply<Reply>> {
    return this.#owner.exchange(batch)
  }

  override alarm(): Promise<void> {
    return this.#table.sweep(Date.now())
  }

  #announce(change: BreakerChange): Promise<void> {
    const [app = '', mode] = this.ctx.id.name?.split('/') ?? []
    return announceBreaker(this.env, app, { ...change, shadow: mode === 'shadow' })
  }
}
