import { CredentialCache, IN_OBJECT } from '#shared/identity/credential-cache.ts'
import type {
  CredentialQuestion,
  CredentialService,
  CredentialSource,
  LookupResult,
  WithdrawalUpdate,
} from '#shared/identity/credential-source.ts'
import type { Batch, BatchReply } from '#shared/rpc/batch.ts'
import { BatchingServer } from '#shared/rpc/batching-server.ts'

/** All that a credential object does. It keeps nothing that it cannot fetch again. */
export class CredentialServer implements CredentialService {
  readonly #server: BatchingServer<CredentialQuestion, LookupResult | WithdrawalUpdate>

  constructor(source: CredentialSource) {
    const cache = new CredentialCache(source, IN_OBJECT, () => {})
    this.#server = new BatchingServer<CredentialQuestion, LookupResult | WithdrawalUpdate>(async (question) => {
      if (!('credential' in question)) return cache.withdrawals(question.since)
      return cache.identify(question.credential)
    })
  }

  exchange(batch: Batch<CredentialQuestion>): Promise<BatchReply<LookupResult | WithdrawalUpdate>> {
    return this.#server.receive(batch)
  }
}
