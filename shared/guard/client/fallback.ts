import { ExpiringMap } from '../../base/time/expiring-map.ts'
import { Cell } from '../engine/cell.ts'
import type { Refusal } from '../engine/check.ts'
import { REST_AFTER_FAILURE_MS } from '../lease/cell-connection.ts'
import { localPermit, type Permit } from '../lease/permit.ts'
import { SLOT_TTL_MS } from '../lease/protocol.ts'
import type { Step } from '../plan/call.ts'

/** Decides in the isolate while a rule's object is out of reach. */
export class Fallback {
  readonly #cell = new Cell()
  /** Slots and probes. As at the object, they lapse if their request is cut off. */
  readonly #held = new ExpiringMap<Permit, Permit>((permit) => permit.release())

  /** Undefined if the rule is not to be checked without its object. */
  decide({ check, whenUnreachable }: Step, count: number, now: number): Permit | Refusal | undefined {
    if (whenUnreachable === 'pass') return undefined
    if (whenUnreachable === 'refuse') {
      return { pass: false, kind: 'system', retryInMs: REST_AFTER_FAILURE_MS, certainForMs: 0, failedClosed: true }
    }
    this.#held.expire(now)
    const verdict = this.#cell.admit(check, count, now)
    if (!verdict.pass) return verdict
    const permit = localPermit(this.#cell, check, verdict, count, Date.now)
    return permit.isHeld ? this.#hold(permit, now) : permit
  }

  #hold(permit: Permit, now: number): Permit {
    const held = this.#held
    held.set(permit, permit, now + SLOT_TTL_MS)
    return {
      ...permit,
      renew(): void {
        if (held.has(permit)) held.set(permit, permit, Date.now() + SLOT_TTL_MS)
      },
      release(): void {
        if (held.delete(permit)) permit.release()
      },
    }
  }
}
