import { Refreshed } from '#shared/base/runtime/refreshed.ts'
import type { Principal } from '#shared/identity/principal.ts'
import type { LiveToken, TokenStore } from './store.ts'

/** The machine tokens that are not revoked, in the hub's memory. They outlast an outage of the database. */
export class LiveTokens {
  readonly #byDigest: Refreshed<Map<string, LiveToken>>

  /** They are read again every `refreshAfterMs`, in case whoever changed one could not say so. */
  constructor(store: TokenStore, refreshAfterMs: number) {
    const load = async (): Promise<Map<string, LiveToken>> =>
      new Map((await store.live()).map((token) => [token.digest, token]))
    this.#byDigest = new Refreshed(load, {
      refreshAfterMs,
      maxAgeMs: Number.POSITIVE_INFINITY,
      deadlineMs: 10_000,
      staleIfError: true,
      waitUntil() {},
    })
  }

  async identify(digest: string): Promise<Principal | null> {
    return (await this.#byDigest.get()).get(digest)?.principal ?? null
  }

  async digests(): Promise<string[]> {
    return [...(await this.#byDigest.get()).keys()]
  }

  async chosenDigests(): Promise<string[]> {
    return [...(await this.#byDigest.get()).values()].filter(({ chosen }) => chosen).map(({ digest }) => digest)
  }

  /** A revoked one goes at once, so that it is refused even if the database cannot be read. */
  changed(revokedId?: string): void {
    const held = this.#byDigest.last
    for (const [digest, { principal }] of held ?? []) if (principal.id === revokedId) held?.delete(digest)
    this.#byDigest.expire()
  }
}
