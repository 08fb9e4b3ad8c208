import type { BreakerChange } from '#shared/guard/engine/breaker.ts'
import type { CellOwner, Message, Reply } from '#shared/guard/lease/protocol.ts'
import type { Batch, BatchReply } from '#shared/rpc/batch.ts'
import { BatchingServer } from '#shared/rpc/batching-server.ts'
import { LeaseLedger } from './lease-ledger.ts'
import { SavedStates, type StateStore } from './saved-states.ts'

/** How often outcomes that wait for a silent holder are looked at again. */
const JUDGE_EVERY_MS = 100

/** All that a guard object does, but for its storage. */
export class LeaseServer implements CellOwner {
  readonly #states: SavedStates
  readonly #ledger: LeaseLedger
  readonly #server = new BatchingServer((message: Message, sender) => this.#answer(message, sender))
  #isJudgingSoon = false

  constructor(store: StateStore, onBreakerChange?: (change: BreakerChange) => void) {
    this.#states = new SavedStates(store)
    this.#ledger = new LeaseLedger({ states: this.#states, onBreakerChange })
  }

  exchange(batch: Batch<Message>): Promise<BatchReply<Reply>> {
    return this.#server.receive(batch)
  }

  /** Nothing is awaited between the check and the update, so no other call can come between them. */
  #answer(message: Message, sender: string): Reply {
    const now = Date.now()
    const reply = this.#ledger.exchange(message, sender, now)
    this.#save(now)
    return reply
  }

  #save(now: number): void {
    this.#states.save(now)
    if (this.#isJudgingSoon || this.#ledger.backlog.isEmpty) return
    this.#isJudgingSoon = true
    // An object's timer outlives the call that set it, and keeps the backlog in memory until it is judged.
    setTimeout(() => {
      this.#isJudgingSoon = false
      this.#ledger.backlog.judgeAll(Date.now())
      this.#save(Date.now())
    }, JUDGE_EVERY_MS)
  }
}
