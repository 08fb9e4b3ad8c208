import { DurableObject } from 'cloudflare:workers'
import { Ledger } from '#shared/guard/lease/ledger.ts'
import type { CellOwner, Message, Reply } from '#shared/guard/lease/protocol.ts'

/** Owns one cell. It holds no rules: each message brings the limits that it is about. */
export class GuardObject extends DurableObject<ControlEnv> implements CellOwner {
  readonly #ledger = new Ledger()

  async exchange(message: Message): Promise<Reply> {
    return this.#ledger.exchange(message, Date.now())
  }
}
