import QuickLRU from 'quick-lru'
import type { Verdict } from '#shared/guard/engine/check.ts'
import type { LeaseHost } from '#shared/guard/lease/cell-connection.ts'
import type { Answer } from '#shared/guard/lease/lease-client.ts'
import { LeaseClients } from '#shared/guard/lease/lease-clients.ts'
import { giveBack, isPermit, type Permit } from '#shared/guard/lease/permit.ts'
import { callSizeOf, type Lease, type Message, type Reply, type Report } from '#shared/guard/lease/protocol.ts'
import { RelayLeaseClient } from './relay-lease-client.ts'

/**
 * A relay's part in the lease protocol. To its isolates it is the owner, and to the owner it is an isolate: it
 * answers out of its own leases and refusals, cuts smaller leases from them, and passes on the rest.
 */
export class LeaseRelay {
  readonly #clients: LeaseClients<RelayLeaseClient>
  /** Starts the id of each lease. A refund meant for another relay, or for an earlier life of this one, may be a repeat. */
  readonly #life = `${crypto.randomUUID().slice(0, 8)}:`
  /** By the `at` of the reply that gave them, in case a later check refuses their calls. */
  readonly #given = new QuickLRU<number, { permit: Permit; count: number }[]>({ maxSize: 2000 })
  // Far from any time, and from any other relay's numbers.
  #replies = -Math.floor(Math.random() * 2 ** 48)
  #deadlineMs = 0

  constructor(host: LeaseHost) {
    this.#clients = new LeaseClients(RelayLeaseClient, host, () => this.#deadlineMs)
  }

  async exchange(message: Message, isolate: string): Promise<Reply> {
    const receivedAt = Date.now()
    const { calls, demand } = message
    this.#deadlineMs = message.deadlineMs
    const client = this.#clients.of(message)
    client.hear(isolate, message, receivedAt)
    this.#passOn(message.report, client, receivedAt)
    if (message.isPing && !(await client.isAnswering(receivedAt, receivedAt + message.deadlineMs)))
      throw outOfReach(message)

    const answers = await Promise.all(calls.map(({ count, slot }) => client.serve(count, slot)))
    const given = calls.flatMap(({ count }, index) =>
      isPermit(answers[index]) ? { permit: answers[index], count } : [],
    )
    const verdicts = answers.flatMap((answer) => (answer === 'unreachable' ? [] : verdictOf(answer)))
    if (verdicts.length < calls.length) {
      for (const { permit } of given) giveBack(permit)
      throw outOfReach(message)
    }

    const wantsLease = demand > 0 && given.length === calls.length
    // Calls that have their answer must not wait for a lease too.
    if (wantsLease && calls.length === 0) await client.waitForLease()
    const at = --this.#replies
    if (given.length > 0) this.#given.set(at, given)
    const reply = {
      at,
      now: client.ownerTime(Date.now()),
      verdicts,
      lease: wantsLease ? this.#leaseFor(client, message, receivedAt) : undefined,
      tripped: client.reporter.isTripped,
    }
    client.expectOutcomes(isolate, message, reply, Date.now())
    return reply
  }

  #leaseFor(client: RelayLeaseClient, message: Message, receivedAt: number): Lease | undefined {
    const part = client.splitLease(message.demand, callSizeOf(message), Date.now())
    if (!part) return undefined
    const { id, permits, expiresAt, lateAt, lateLeft, ample, scarce } = part
    const lease = { id: this.#life + id, permits, ttlMs: lateAt - receivedAt, ample, scarce }
    if (!part.late || message.renewalMs === undefined) return lease
    return {
      ...lease,
      ttlMs: expiresAt - receivedAt,
      late: { afterMs: lease.ttlMs, permits: lateLeft, renewAfterMs: part.renewAt - receivedAt + 5 },
    }
  }

  #passOn(
    { revoked = [], refunded = [], unused = [], wasAsPresumed: _direct, ...report }: Report,
    client: RelayLeaseClient,
    now: number,
  ): void {
    for (const grant of revoked) this.#takeGiven(grant)?.revoke()
    for (const grant of refunded) this.#takeGiven(grant)?.refund()
    const own = unused.filter(({ lease }) => lease.startsWith(this.#life))
    client.passOn(
      {
        ...report,
        unused: own.map(({ lease, permits }) => ({ lease: lease.slice(this.#life.length), permits })),
      },
      now,
    )
  }

  /** The isolate releases the call's slot itself. */
  #takeGiven({ at, count, waitMs }: { at: number; count: number; waitMs?: number }): Permit | undefined {
    const given = this.#given.peek(at) ?? []
    const index = given.findIndex(
      (each) => each.count === count && (waitMs ?? each.permit.waitMs) === each.permit.waitMs,
    )
    return index === -1 ? undefined : given.splice(index, 1)[0]?.permit
  }
}

function outOfReach({ cell }: Message): Error {
  return new Error(`The owner of ${cell} is out of reach`)
}

function verdictOf(answer: Exclude<Answer, 'unreachable'>): Verdict {
  return answer.pass ? { pass: true, waitMs: answer.waitMs, probe: answer.probe, remaining: answer.remaining } : answer
}
