import QuickLRU from 'quick-lru'
import { networkOf } from '#shared/http/network.ts'

const MAX_STRIKES = 100
const WINDOW_MS = 10_000
const MAX_NETWORKS = 5000

/**
 * Counts the lookups that found no credential, by the caller's network. All lookups share one object and come before
 * any rule, so a flood of invented cookies would otherwise keep everybody from signing in.
 */
export class Strikes {
  readonly #windows = new QuickLRU<string, { strikes: number; endsAt: number }>({ maxSize: MAX_NETWORKS })

  add(address: string, now: number): void {
    const network = networkOf(address)
    const window = this.#windows.get(network)
    if (window && now < window.endsAt) window.strikes++
    else this.#windows.set(network, { strikes: 1, endsAt: now + WINDOW_MS })
  }

  /** How much longer nothing is looked up for this address, or 0. */
  barredForMs(address: string, now: number): number {
    const window = this.#windows.get(networkOf(address))
    return window && window.strikes >= MAX_STRIKES ? Math.max(0, window.endsAt - now) : 0
  }
}
