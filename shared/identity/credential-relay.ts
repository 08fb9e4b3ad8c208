import type { Batch, BatchReply } from '../rpc/batch.ts'
import { BatchingClient } from '../rpc/batching-client.ts'
import { BatchingServer } from '../rpc/batching-server.ts'
import { CredentialCache, IN_OBJECT } from './credential-cache.ts'
import type {
  CredentialQuestion,
  CredentialService,
  CredentialSource,
  LookupResult,
  WithdrawalUpdate,
} from './credential-source.ts'
import type { Position } from './withdrawals.ts'

/** The one credential object that reads the databases. Isolates ask it, or one that bears their relay's name. */
export const ROOT = 'root'

/** Each lookup is a call to the merchant worker, of the 32 that an invocation may make. */
const MAX_LOOKUPS = 24
const DEADLINE_MS = 2000

/** All that a credential object does. It keeps nothing that it cannot fetch again. */
export class CredentialRelay implements CredentialService {
  readonly #desk: BatchingServer<CredentialQuestion, LookupResult | WithdrawalUpdate>

  constructor(source: CredentialSource) {
    const cache = new CredentialCache(source, IN_OBJECT, () => {})
    this.#desk = new BatchingServer<CredentialQuestion, LookupResult | WithdrawalUpdate>(async (question) => {
      if (!('credential' in question)) return cache.withdrawals(question.since)
      return cache.identify(question.credential)
    })
  }

  exchange(envelope: Batch<CredentialQuestion>): Promise<BatchReply<LookupResult | WithdrawalUpdate>> {
    return this.#desk.receive(envelope)
  }
}

/** A credential object, as the source of a cache. */
export function remoteSource(
  object: () => CredentialService,
  sender: () => string,
  waitUntil: (work: Promise<unknown>) => void,
): CredentialSource {
  const courier = new BatchingClient<CredentialQuestion, LookupResult | WithdrawalUpdate>({
    sender,
    post: (envelope) => object().exchange(envelope),
    waitUntil,
    maxParcels: MAX_LOOKUPS,
  })
  return {
    identify: (credential) => courier.ask(() => ({ credential }), DEADLINE_MS) as Promise<LookupResult>,
    withdrawals: (since: Position | undefined) =>
      courier.ask(() => ({ since }), DEADLINE_MS) as Promise<WithdrawalUpdate>,
  }
}
