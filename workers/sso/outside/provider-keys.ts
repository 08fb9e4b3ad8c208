import { waitUntil } from 'cloudflare:workers'
import { logFailure } from '#shared/base/runtime/log.ts'
import { Refreshed } from '#shared/base/runtime/refreshed.ts'
import type { TokenProvider } from '#shared/identity/outside-callers.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { FETCH_DEADLINE_MS, FetchedKeys, fetchKeys } from './fetch-keys.ts'

const CACHE = 'provider-keys'
const FRESH_MS = 300_000
const KEPT_S = 86_400

/** Between two fetches that tokens with an unknown `kid` cause, and after a first fetch that failed. */
const REFETCH_GAP_MS = 5000

/** The provider has never been reached. */
export class NoKeys extends Error {}

export function sourceOf({ jwkSetUri, issuer = '' }: TokenProvider): string {
  return jwkSetUri ?? issuer
}

/**
 * One provider's public keys. An isolate keeps them through any outage, and leaves a copy in the location's cache for
 * isolates that start during one.
 */
export class ProviderKeys {
  readonly #provider: TokenProvider
  readonly #cacheKey: string
  readonly #keys = new Refreshed<FetchedKeys>((held) => this.#load(held), {
    refreshAfterMs: FRESH_MS,
    // After this long without traffic, a key may have been withdrawn, so the caller waits to find out.
    maxAgeMs: 3 * FRESH_MS,
    deadlineMs: FETCH_DEADLINE_MS + 1000,
    staleIfError: true,
    waitUntil,
  })
  #hasRefetched = false
  #retryAt = 0

  /** A cache is shared by the zone, so its key has a `hostname` that this deployment serves. */
  constructor(provider: TokenProvider, hostname: string) {
    this.#provider = provider
    this.#cacheKey = `https://${hostname}/_admin/provider-keys/${digestOf(sourceOf(provider))}`
  }

  async current(): Promise<FetchedKeys> {
    if (Date.now() < this.#retryAt) throw new NoKeys()
    try {
      return await this.#keys.get()
    } catch (cause) {
      logFailure('dependency_failed', cause, { service: 'identity provider' })
      this.#retryAt = Date.now() + REFETCH_GAP_MS
      throw new NoKeys()
    }
  }

  /** For a token that names a key which is not among them. The provider may have just brought one in. */
  refetched(): Promise<FetchedKeys> {
    const gapMs = this.#hasRefetched ? REFETCH_GAP_MS : 0
    this.#hasRefetched = true
    return this.#keys.getNewerThan(gapMs)
  }

  async #load(held: FetchedKeys | undefined): Promise<FetchedKeys> {
    const cached = held ? undefined : await this.#cached().catch(() => undefined)
    if (cached && Date.now() - cached.fetchedAt < FRESH_MS) return cached
    try {
      const fetched = await fetchKeys(this.#provider, (held ?? cached)?.uri)
      waitUntil(this.#keep(fetched).catch((error: unknown) => logFailure('provider_keys_not_kept', error)))
      return fetched
    } catch (error) {
      if (held ?? cached) logFailure('provider_keys_not_refreshed', error)
      if (!cached) throw error
      return cached
    }
  }

  async #cached(): Promise<FetchedKeys | undefined> {
    const response = await (await caches.open(CACHE)).match(this.#cacheKey)
    return FetchedKeys.safeParse(await response?.json()).data
  }

  async #keep(keys: FetchedKeys): Promise<void> {
    const response = Response.json(keys, { headers: { 'cache-control': `max-age=${KEPT_S}` } })
    await (await caches.open(CACHE)).put(this.#cacheKey, response)
  }
}
