import type { Principal } from '../identity/principal.ts'
import type { Withdrawn } from '../identity/withdrawals.ts'

export const SETUP_PATH = '/sso/setup'
export const ACCOUNT_PATH = '/sso/account'

export interface AccountEvent {
  userId: string
  action: string
  detail?: string
  ip?: string
}

/** Users and their rights, as the merchant worker serves them to the SSO worker. */
export interface DirectoryService {
  /** The id of the active user of that name, whatever its letter case and surrounding spaces. */
  findUserId(username: string): Promise<string | null>
  principalOf(userId: string): Promise<Principal | null>
  /** For an application that acts in a shop with one role. Null if either is gone or disabled. */
  principalOfClient(client: { id: string; name: string; merchantId: string; roleId: string }): Promise<Principal | null>
  /** The user of an invitation or reset link that is still good. With `consume`, it is good no longer. */
  userOfLink(token: string, consume: boolean): Promise<{ id: string; name: string } | null>
  withdrawals(since: number | undefined): Promise<Withdrawn>
  /** Adds to the audit log of the user's shop. */
  record(event: AccountEvent): Promise<void>
}

export function normaliseUsername(typed: string): string {
  return typed.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase()
}
