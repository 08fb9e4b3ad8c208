import { DurableObject } from 'cloudflare:workers'
import { CredentialRelay, ROOT, remoteSource } from '#shared/identity/credential-relay.ts'
import type {
  CredentialQuestion,
  CredentialService,
  CredentialSource,
  LookupResult,
  WithdrawalUpdate,
} from '#shared/identity/credential-source.ts'
import type { Batch, BatchReply } from '#shared/rpc/batch.ts'
import { databases } from './lookup.ts'

/** Checks credentials: one object for everyone, and in a large fleet another beside each relay. It stores nothing. */
export class CredentialObject extends DurableObject<SsoEnv> implements CredentialService {
  readonly #relay = new CredentialRelay(this.#source(this.ctx.id.name ?? ROOT))

  exchange(envelope: Batch<CredentialQuestion>): Promise<BatchReply<LookupResult | WithdrawalUpdate>> {
    return this.#relay.exchange(envelope)
  }

  #source(name: string): CredentialSource {
    if (name === ROOT) return databases
    return remoteSource(
      () => this.env.CREDENTIALS.getByName(ROOT),
      () => name,
      () => {},
    )
  }
}
