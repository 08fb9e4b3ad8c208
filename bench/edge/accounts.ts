import type { CredentialSource, LookupResult, WithdrawalUpdate } from '#shared/identity/credential-source.ts'
import type { Position } from '#shared/identity/withdrawals.ts'

/** Stands in for the sign-in databases. Every credential is the user of that name, until it is withdrawn. */
export class Accounts implements CredentialSource {
  readonly #withdrawn = new Map<string, number>()

  withdraw(credential: string): void {
    this.#withdrawn.set(credential, this.#withdrawn.size + 1)
  }

  async identify(id: string): Promise<LookupResult> {
    const principal = { kind: 'user' as const, id, name: id, merchant: null, permissions: [] }
    return {
      identified: this.#withdrawn.has(id) ? null : { principal, expiresAt: Number.MAX_SAFE_INTEGER, subjects: [id] },
    }
  }

  async withdrawals([after = 0]: Position = []): Promise<WithdrawalUpdate> {
    const subjects = Object.fromEntries([...this.#withdrawn].slice(after))
    return { logs: [{ after, through: this.#withdrawn.size, subjects }], ageMs: 0 }
  }
}
