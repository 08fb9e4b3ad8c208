import { DurableObject } from 'cloudflare:workers'
import type {
  CredentialQuestion,
  CredentialService,
  CredentialSource,
  LookupResult,
  WithdrawalUpdate,
} from '#shared/identity/credential-source.ts'
import { ROOT, remoteSource } from '#shared/identity/remote-source.ts'
import type { Batch, BatchReply } from '#shared/rpc/batch.ts'
import { nearData } from '#shared/sdk/deployment/placement.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'
import { CredentialServer } from './credential-server.ts'
import { databases } from './lookup.ts'

/** Checks credentials: one object for everyone, and with many isolates another beside each relay. It stores nothing. */
export class CredentialObject extends DurableObject<SsoEnv> implements CredentialService {
  readonly #relay = new CredentialServer(this.#source(this.ctx.id.name ?? ROOT))

  exchange(batch: Batch<CredentialQuestion>): Promise<BatchReply<LookupResult | WithdrawalUpdate>> {
    return this.#relay.exchange(batch)
  }

  #source(name: string): CredentialSource {
    if (name === ROOT) return databases
    return remoteSource(
      () => nearData(this.env.CREDENTIALS, deployment).getByName(ROOT),
      () => name,
      () => {},
    )
  }
}
