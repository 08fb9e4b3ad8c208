import type { SendBatch } from '../rpc/batch.ts'
import type { Principal } from './principal.ts'
import type { Position, Withdrawn } from './withdrawals.ts'

export interface Identified {
  principal: Principal
  expiresAt: number
  /** The ids under which the logs of withdrawals would mention it. */
  subjects: string[]
}

export interface LookupResult {
  /** Null if the credential is not, or no longer, valid. */
  identified: Identified | null
  /** Absent if it comes straight from the databases. */
  cached?: { ageMs: number; position: Position | undefined }
}

/** The logs of withdrawals, as they stood `ageMs` ago: the SSO worker's, then the merchant worker's. */
export interface WithdrawalUpdate {
  logs: Withdrawn[]
  ageMs: number
}

export interface CredentialSource {
  /** Takes an access token, or the value of a session cookie. */
  identify(credential: string): Promise<LookupResult>
  withdrawals(since: Position | undefined): Promise<WithdrawalUpdate>
}

export type CredentialQuestion = { credential: string } | { since: Position | undefined }

export interface CredentialService {
  exchange: SendBatch<CredentialQuestion, LookupResult | WithdrawalUpdate>
}
