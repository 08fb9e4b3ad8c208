import { SHARED_FOR_MS } from '#shared/base/runtime/live.ts'
import { ExpiringMap } from '#shared/base/time/expiring-map.ts'
import { BUSY } from '#shared/contracts/control.ts'
import {
  type BackgroundCall,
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
export const ISOLATES_PER_RELAY = 24

/** The part of a relay's calls that is set aside for background calls. */
const BACKGROUND_SHARE = 1 / 4

/** Stands between some isolates of one location and the objects that they share. Losing its memory costs only leases. */
export class Relay implements RelayService {
  readonly #name: string
  readonly #control: Lookups
  readonly #members = new ActiveCallers()
  readonly #overflow = new ActiveCallers()
  readonly #calls = new ActiveCallers()
  readonly #metrics: MetricsPool
  readonly #permits: BatchingServer<Message, Reply>
  readonly #background = new BatchingServer(
    (call: BackgroundCall) => this.#do(call),
    CALLS_PER_OBJECT * BACKGROUND_SHARE,
  )
  readonly #answers = new ExpiringMap<string, Promise<unknown>>()

  constructor(name: string, host: Omit<PlatformBindings, 'RELAY'>) {
    const [app = ''] = name.split('/')
    // To the owners, a relay is one more isolate. An object's work needs no `waitUntil` to go on.
    const control = new ControlClient(app, host, () => {})
    const leases = new LeaseRelay(control)
    this.#name = name
    this.#control = host.CONTROL
    this.#metrics = new MetricsPool(control)
    this.#permits = new BatchingServer(
      (message, isolate) => leases.exchange(message, isolate),
      CALLS_PER_OBJECT * (1 - BACKGROUND_SHARE),
    )
  }

  exchange(batch: Batch<Message>): Promise<RelayReply<Reply>> {
    return this.#serve(this.#permits, batch)
  }

  handle(batch: Batch<BackgroundCall>): Promise<RelayReply<unknown>> {
    return this.#serve(this.#background, batch)
  }

  async #serve<Question, Answer>(
    server: BatchingServer<Question, Answer>,
    batch: Batch<Question>,
  ): Promise<RelayReply<Answer>> {
    const moveBy = this.#admit(batch.sender, Date.now())
    const reply: BatchReply<Answer> = await server.receive(batch)
    // Another relay would not know the questions that are still open here.
    return { ...reply, moveBy: reply.results.includes(null) ? 0 : moveBy }
  }

  /** Isolates that a full relay cannot take are sent on in groups that each fill one relay. */
  #admit(isolate: string, now: number): number {
    if (this.#members.total(now) >= ISOLATES_PER_RELAY && !this.#members.has(isolate))
      return Math.ceil(this.#overflow.see(isolate, now) / ISOLATES_PER_RELAY)
    this.#members.see(isolate, now)
    return 0
  }

  #do(call: BackgroundCall): unknown {
    return 'metrics' in call ? this.#metrics.add(call.metrics) : this.#lookUp(call, Date.now())
  }

  #lookUp(asked: Lookup, now: number): Promise<unknown> {
    this.#answers.expire(now)
    const [key, lookup] = this.#onBehalf(asked, now)
    return this.#answers.get(key) ?? this.#answers.set(key, lookUp(this.#control, lookup), now + SHARED_FOR_MS)
  }

  #onBehalf(asked: Lookup, now: number): [key: string, lookup: Lookup] {
    if (asked.method !== 'snapshot') return [JSON.stringify(asked), asked]
    const [app, knownVersion, isolate] = asked.args
    if (isolate) this.#calls.see(isolate.id, now, isolate.calls ?? BUSY.calls)
    const caller = { id: this.#name, isolates: this.#members.total(now), calls: this.#calls.total(now) }
    return [`${app} ${knownVersion}`, { method: 'snapshot', args: [app, knownVersion, caller] }]
  }
}
