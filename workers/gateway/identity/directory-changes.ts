import { env, waitUntil } from 'cloudflare:workers'
import { isUnknownCall } from '#shared/base/http/failure.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import type { Incoming } from '#shared/routing/incoming.ts'

const USERS_AND_SHOPS = /^\/(api|shop|_admin(\/api)?)\/(user|merchant)s?\//

/**
 * The merchant worker cannot call the SSO worker, which is bound to it. So after one of its writes we do, and a logout
 * notice or an invitation goes out now and not with the next cron trigger.
 */
export function announceDirectoryChange({ method, path }: Incoming, status: number): void {
  if (method === 'GET' || method === 'OPTIONS' || status >= 400 || !USERS_AND_SHOPS.test(path)) return
  waitUntil(
    env.IDENTITY.catchUp().catch((error: unknown) => {
      // The first release's SSO worker has nothing to catch up on.
      if (!isUnknownCall(error)) logFailure('directory_change_not_announced', error)
    }),
  )
}
