import { Desk } from '../../messaging/desk.ts'
import type { Envelope, Receipt } from '../../messaging/envelope.ts'
import type { BreakerChange } from '../engine/breaker.ts'
import { SavedStates, type StateStore } from '../engine/saved-states.ts'
import { Ledger } from './ledger.ts'
import type { CellOwner, Message, Reply } from './protocol.ts'

/** All that a guard object does, but for its storage. */
export class Owner implements CellOwner {
  readonly #desk: Desk<Message, Reply>

  constructor(store: StateStore, onBreakerChange?: (change: BreakerChange) => void) {
    const states = new SavedStates(store)
    const ledger = new Ledger({ states, onBreakerChange })
    // Nothing is awaited between the check and the update, so no other call can come between them.
    this.#desk = new Desk((message) => {
      const now = Date.now()
      const reply = ledger.exchange(message, now)
      states.save(now)
      return reply
    })
  }

  exchange(envelope: Envelope<Message>): Promise<Receipt<Reply>> {
    return this.#desk.receive(envelope)
  }
}
