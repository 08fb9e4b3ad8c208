import { env, waitUntil } from 'cloudflare:workers'
import type { Context } from 'hono'
import { dependingOn } from '#shared/base/http/failure.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import type { DirectoryService } from '#shared/contracts/directory.ts'
import { addressOf } from './context.ts'

export function askDirectory<Answer>(ask: (directory: DirectoryService) => Promise<Answer>): Promise<Answer> {
  return dependingOn('merchant', () => ask(env.DIRECTORY))
}

/** In the background: only real users have a log, and the time of a refusal must not tell who is one. */
export function audit(c: Context | undefined, userId: string, action: string, detail?: string): void {
  const recorded = askDirectory((directory) => directory.record({ userId, action, detail, ip: c && addressOf(c) }))
  waitUntil(recorded.catch((error: unknown) => logFailure('audit_lost', error, { userId, action })))
}
