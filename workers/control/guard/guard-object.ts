import { DurableObject } from 'cloudflare:workers'
import type { BreakerChange } from '#shared/guard/engine/breaker.ts'
import { Ledger } from '#shared/guard/lease/ledger.ts'
import type { CellOwner, Message, Reply } from '#shared/guard/lease/protocol.ts'
import { announceBreaker } from './announce.ts'
import { DurableStates } from './durable-states.ts'

/** Owns one cell, named `<app>/<mode>/…`. It holds no rules: each message brings the limits that it is about. */
export class GuardObject extends DurableObject<ControlEnv> implements CellOwner {
  readonly #states = new DurableStates(this.ctx.storage)
  readonly #ledger = new Ledger({ states: this.#states, onBreakerChange: (change) => void this.#announce(change) })

  // Nothing is awaited between the check and the update, so no other call can come between them.
  async exchange(message: Message): Promise<Reply> {
    const now = Date.now()
    const reply = this.#ledger.exchange(message, now)
    this.#states.save(now)
    return reply
  }

  override alarm(): Promise<void> {
    return this.#states.sweep(Date.now())
  }

  #announce(change: BreakerChange): Promise<void> {
    const [app = '', mode] = this.ctx.id.name?.split('/') ?? []
    return announceBreaker(this.env, app, { ...change, shadow: mode === 'shadow' })
  }
}
