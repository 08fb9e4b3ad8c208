import { BatchingClient } from '../rpc/batching-client.ts'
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

/** A credential object, as the source of a cache. */
export function remoteSource(
  object: () => CredentialService,
  sender: () => string,
  waitUntil: (work: Promise<unknown>) => void,
): CredentialSource {
  const client = new BatchingClient<CredentialQuestion, LookupResult | WithdrawalUpdate>({
    sender,
    send: (batch) => object().exchange(batch),
    waitUntil,
    maxBatchSize: MAX_LOOKUPS,
  })
  return {
    identify: (credential) => client.ask(() => ({ credential }), DEADLINE_MS) as Promise<LookupResult>,
    withdrawals: (since: Position | undefined) =>
      client.ask(() => ({ since }), DEADLINE_MS) as Promise<WithdrawalUpdate>,
  }
}
