import { env, waitUntil } from 'cloudflare:workers'
import type { Context } from 'hono'
import { dependingOn, isUnknownCall } from '#shared/base/http/failure.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import type { AdminChange } from '#shared/contracts/control.ts'
import type { Account, DirectoryService, ShopClient } from '#shared/contracts/directory.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { addressOf } from './context.ts'

type Question<Answer> = (directory: DirectoryService) => Promise<Answer>

/** `otherwise` is for a merchant worker of the first release, as after a rollback, which lacks most calls. */
export function askDirectory<Answer>(ask: Question<Answer>, otherwise?: Question<Answer>): Promise<Answer> {
  return dependingOn('merchant', async () => {
    try {
      return await ask(env.DIRECTORY)
    } catch (error) {
      if (otherwise && isUnknownCall(error)) return otherwise(env.DIRECTORY)
      throw error
    }
  })
}

export function accountOf(userId: string): Promise<Account | null> {
  return askDirectory(
    (directory) => directory.accountOf(userId),
    async (directory) => asAccount(await directory.principalOf(userId)),
  )
}

export function accountOfShopClient(client: ShopClient): Promise<Account | null> {
  return askDirectory(
    (directory) => directory.accountOfClient(client),
    async (directory) => asAccount(await directory.principalOfClient(client)),
  )
}

/** Nothing, if the account has been disabled since something was issued to it in that epoch. */
export function stillIn(epoch: number, account: Account | null): Account | undefined {
  return account && (account.epoch ?? epoch) === epoch ? account : undefined
}

export async function accountBehind({
  userId,
  epoch,
}: {
  userId: string
  epoch: number
}): Promise<Account | undefined> {
  return stillIn(epoch, await accountOf(userId))
}

/** In the background: only real users have a log, and the time of a refusal must not tell who is one. */
export function audit(c: Context | undefined, userId: string, action: string, detail?: string): void {
  const recorded = askDirectory((directory) => directory.record({ userId, action, detail, ip: c && addressOf(c) }))
  waitUntil(recorded.catch((error: unknown) => logFailure('audit_lost', error, { userId, action })))
}

/** For the console's log. The change is made, and a secret may have to reach the caller, so a failure is only logged. */
export async function recordChange(change: AdminChange): Promise<void> {
  await env.CONTROL.recordChange(change).catch((error: unknown) =>
    logFailure('change_not_recorded', error, { ...change }),
  )
}

function asAccount(principal: Principal | null): Account | null {
  return principal && { principal }
}
