import type { Principal } from '../identity/principal.ts'

/** Users and their rights, as the merchant worker serves them to the SSO worker. */
export interface DirectoryService {
  /** The id of the active user of that name, whatever its letter case and surrounding spaces. */
  findUserId(username: string): Promise<string | null>
  principalOf(userId: string): Promise<Principal | null>
}
