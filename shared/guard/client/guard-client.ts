import { sleep } from '../../runtime/time.ts'
import type { CellOwner } from '../lease/protocol.ts'
import type { Call } from '../plan/call.ts'
import { Planner } from '../plan/planner.ts'
import { emptyRuleBook, type RuleBook } from '../rules/rule-book.ts'
import { type Block, Entry } from './entry.ts'
import { Gatekeeper } from './gatekeeper.ts'

export interface GuardHost {
  ownerOf(cell: string): CellOwner
  waitUntil(work: Promise<unknown>): void
}

/** An isolate's guard for one application. */
export class GuardClient {
  readonly #app: string
  readonly #gatekeeper: Gatekeeper
  #planner: Planner

  constructor(app: string, host: GuardHost) {
    this.#app = app
    this.#gatekeeper = new Gatekeeper({ ...host, deadlineMs: () => 1000 })
    this.#planner = new Planner(app, emptyRuleBook(), 'enforced')
  }

  configure(rules: RuleBook): void {
    this.#planner = new Planner(this.#app, rules, 'enforced')
  }

  async enter(call: Call): Promise<Entry | Block> {
    const entry = new Entry(Date.now())
    const passage = await this.#gatekeeper.pass(this.#planner.plan(call), call.count)
    if (!passage.pass) return { ...passage, resource: call.resource }
    entry.add(passage.permits)
    if (passage.waitMs > 0) await sleep(passage.waitMs)
    return entry
  }
}
