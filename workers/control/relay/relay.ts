import { SHARED_FOR_MS } from '#shared/base/runtime/live.ts'
import {
  type Chore,
  type Lookup,
  type Lookups,
  lookUp,
  type RelayReply,
  type RelayService,
} from '#shared/contracts/relay.ts'
import type { Message, Reply } from '#shared/guard/lease/protocol.ts'
import { ActiveCallers } from '#shared/rpc/active-callers.ts'
import { type Batch, type BatchReply, CALLS_PER_OBJECT } from '#shared/rpc/batch.ts'
import { BatchingServer } from '#shared/rpc/batching-server.ts'
import { ControlClient, type PlatformBindings } from '#shared/sdk/control-client.ts'
import { LeaseRelay } from './lease-relay.ts'
import { MetricsPool } from './metrics-pool.ts'

/** With this many isolates, each may still write to its relay every 80 ms. */
export const SEATS = 24

/** The part of a relay's calls that is set aside for chores. */
const CHORE_SHARE = 1 / 4

/** Stands between some isolates of one location and the objects that they share. Losing its memory costs only leases. */
export class Relay implements RelayService {
  readonly #name: string
  readonly #control: Lookups
  readonly #seated = new ActiveCallers()
  readonly #turnedAway = new ActiveCallers()
  readonly #metrics: MetricsPool
  readonly #permits: BatchingServer<Message, Reply>
  readonly #chores = new BatchingServer((chore: Chore) => this.#do(chore), CALLS_PER_OBJECT * CHORE_SHARE)
  /** Oldest first. */
  readonly #answers = new Map<string, { answer: Promise<unknown>; askedAt: number }>()

  constructor(name: string, host: Omit<PlatformBindings, 'RELAY'>) {
    const [app = ''] = name.split('/')
    // To the owners, a relay is one more isolate. An object's work needs no `waitUntil` to go on.
    const uplink = new ControlClient(app, host, () => {})
    const broker = new LeaseRelay(uplink)
    this.#name = name
    this.#control = host.CONTROL
    this.#metrics = new MetricsPool(uplink)
    this.#permits = new BatchingServer(
      (message, isolate) => broker.exchange(message, isolate),
      CALLS_PER_OBJECT * (1 - CHORE_SHARE),
    )
  }

  exchange(envelope: Batch<Message>): Promise<RelayReply<Reply>> {
    return this.#serve(this.#permits, envelope)
  }

  handle(envelope: Batch<Chore>): Promise<RelayReply<unknown>> {
    return this.#serve(this.#chores, envelope)
  }

  async #serve<Question, Answer>(
    desk: BatchingServer<Question, Answer>,
    envelope: Batch<Question>,
  ): Promise<RelayReply<Answer>> {
    const moveBy = this.#seat(envelope.sender, Date.now())
    const receipt: BatchReply<Answer> = await desk.receive(envelope)
    // Another relay would not know the questions that are still open here.
    return { ...receipt, moveBy: receipt.results.includes(null) ? 0 : moveBy }
  }

  /** Those who find no seat are sent on in groups that each fill one relay. */
  #seat(isolate: string, now: number): number {
    if (this.#seated.total(now) >= SEATS && !this.#seated.has(isolate))
      return Math.ceil(this.#turnedAway.see(isolate, now) / SEATS)
    this.#seated.see(isolate, now)
    return 0
  }

  #do(chore: Chore): unknown {
    return 'metrics' in chore ? this.#metrics.add(chore.metrics) : this.#lookUp(chore, Date.now())
  }

  #lookUp(asked: Lookup, now: number): Promise<unknown> {
    for (const [key, { askedAt }] of this.#answers) {
      if (now - askedAt < SHARED_FOR_MS) break
      this.#answers.delete(key)
    }
    const [key, lookup] = this.#onBehalf(asked, now)
    const known = this.#answers.get(key) ?? { answer: lookUp(this.#control, lookup), askedAt: now }
    this.#answers.set(key, known)
    return known.answer
  }

  #onBehalf(asked: Lookup, now: number): [key: string, lookup: Lookup] {
    if (asked.method !== 'snapshot') return [JSON.stringify(asked), asked]
    const [app, knownVersion] = asked.args
    const caller = { id: this.#name, isolates: this.#seated.total(now) }
    return [`${app} ${knownVersion}`, { method: 'snapshot', args: [app, knownVersion, caller] }]
  }
}
