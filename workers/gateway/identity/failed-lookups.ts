import QuickLRU from 'quick-lru'
import { networkOf } from '#shared/base/http/network.ts'
import { digestOf } from '#shared/identity/secrets.ts'

const MAX_FAILURES = 100
const WINDOW_MS = 10_000
const MAX_NETWORKS = 5000

interface Window {
  failures: number
  endsAt: number
  /** The digest of the credential behind the last failure. */
  latest: string
}

/**
 * Counts the lookups that found no credential, by the caller's network. All lookups share one object and come before
 * any rule, so a flood of invented cookies would otherwise keep everybody from signing in.
 */
export class FailedLookups {
  readonly #windows = new QuickLRU<string, Window>({ maxSize: MAX_NETWORKS })

  /** Calls that waited together for one lookup are one failure, as when a busy client's token is withdrawn. */
  add(address: string, credential: string, now: number): void {
    const network = networkOf(address)
    const known = this.#windows.get(network)
    const window = known && now < known.endsAt ? known : { failures: 0, endsAt: now + WINDOW_MS, latest: '' }
    const digest = digestOf(credential)
    if (digest !== window.latest) window.failures++
    window.latest = digest
    this.#windows.set(network, window)
  }

  /** How much longer nothing is looked up for this address, or 0. */
  barredForMs(address: string, now: number): number {
    const window = this.#windows.get(networkOf(address))
    return window && window.failures >= MAX_FAILURES ? Math.max(0, window.endsAt - now) : 0
  }
}
