import { ExpiringMap } from '../../base/time/expiring-map.ts'
import { MAX_SILENCE_MS } from './protocol.ts'

/** A call that has had its answer is taken to be running for this long. */
const RUNNING_MS = 500

/** How long the calls under one check wait for their answers. */
export class Delays {
  readonly #since = new ExpiringMap<object, number>()
  #recent = { ms: 0, until: 0 }

  begin(call: object, now: number): void {
    // An owner waits no longer, and these may have been left by requests that were cut off.
    this.#since.expire(now)
    this.#since.set(call, now, now + MAX_SILENCE_MS)
  }

  /** Returns how long the call waited. */
  end(call: object, now: number): number {
    const ms = now - (this.#since.get(call) ?? now)
    this.#since.delete(call)
    if (ms >= this.#recent.ms || now >= this.#recent.until) this.#recent = { ms, until: now + RUNNING_MS }
    return ms
  }

  /** The longest wait of a call that is still waiting or running. */
  longest(now: number): number {
    const since = this.#since.values().find((at) => now - at < MAX_SILENCE_MS) ?? now
    return Math.max(now - since, now < this.#recent.until ? this.#recent.ms : 0)
  }
}
