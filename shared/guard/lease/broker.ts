import QuickLRU from 'quick-lru'
import type { Verdict } from '../engine/check.ts'
import type { Answer, Lane } from './lane.ts'
import { Lanes } from './lanes.ts'
import type { LinkHost } from './link.ts'
import type { Permit } from './permit.ts'
import type { Lease, Message, Reply, Report } from './protocol.ts'

/**
 * A relay's part in the lease protocol. To its isolates it is the owner, and to the owner it is an isolate: it
 * answers out of its own leases and refusals, cuts smaller leases from them, and passes on the rest.
 */
export class Broker {
  readonly #lanes: Lanes
  /** Starts the id of each lease. A refund meant for another relay, or for an earlier life of this one, may be a repeat. */
  readonly #life = `${crypto.randomUUID().slice(0, 8)}:`
  /** By the `at` of the reply that gave them, in case a later check refuses their calls. */
  readonly #given = new QuickLRU<number, { permit: Permit; count: number }[]>({ maxSize: 2000 })
  // Far from any time, and from any other relay's numbers.
  #replies = -Math.floor(Math.random() * 2 ** 48)
  #deadlineMs = 0

  constructor(host: LinkHost) {
    this.#lanes = new Lanes(host, () => this.#deadlineMs)
  }

  async exchange(message: Message): Promise<Reply> {
    const receivedAt = Date.now()
    const { calls, demand, offered } = message
    this.#deadlineMs = message.deadlineMs
    const lane = this.#lanes.of(message)
    lane.note(offered, receivedAt)
    this.#passOn(message.report, lane)

    const answers = await Promise.all(calls.map(({ count, slot }) => lane.serve(count, slot)))
    const given = calls.flatMap(({ count }, index) =>
      isPermit(answers[index]) ? { permit: answers[index], count } : [],
    )
    const verdicts = answers.flatMap((answer) => (answer === 'unreachable' ? [] : verdictOf(answer)))
    if (verdicts.length < calls.length) {
      for (const { permit } of given) permit.revoke()
      throw new Error(`The owner of ${message.cell} is out of reach`)
    }

    const wantsLease = demand > 0 && given.length === calls.length
    // Calls that have their answer must not wait for a lease too.
    if (wantsLease && calls.length === 0) await lane.restocked()
    const at = --this.#replies
    if (given.length > 0) this.#given.set(at, given)
    return {
      at,
      verdicts,
      lease: wantsLease ? this.#sublet(lane, demand, receivedAt) : undefined,
      tripped: lane.reporter.isTripped,
    }
  }

  #sublet(lane: Lane, demand: number, receivedAt: number): Lease | undefined {
    const part = lane.sublet(demand, Date.now())
    if (!part) return undefined
    const { id, permits, expiresAt, ample, scarce } = part
    return { id: this.#life + id, permits, ttlMs: expiresAt - receivedAt, ample, scarce }
  }

  #passOn({ revoked = [], unused = [], ...report }: Report, lane: Lane): void {
    for (const { at, count } of revoked) {
      const given = this.#given.peek(at) ?? []
      const index = given.findIndex((each) => each.count === count)
      if (index !== -1) given.splice(index, 1)[0]?.permit.revoke()
    }
    const own = unused.filter(({ lease }) => lease.startsWith(this.#life))
    lane.passOn({
      ...report,
      unused: own.map(({ lease, permits }) => ({ lease: lease.slice(this.#life.length), permits })),
    })
  }
}

function isPermit(answer: Answer | undefined): answer is Permit {
  return typeof answer === 'object' && answer.pass
}

function verdictOf(answer: Exclude<Answer, 'unreachable'>): Verdict {
  return answer.pass ? { pass: true, waitMs: answer.waitMs, probe: answer.probe, remaining: answer.remaining } : answer
}
