import { drizzle } from 'drizzle-orm/d1'
import type { Context } from 'hono'
import { boundServicesIn, GATEWAY_APP } from '#shared/contracts/control.ts'
import { definitions } from '../schema.ts'

const MAX_LISTED = 100

/** The gateway, the workers bound to it, and whatever has rules or settings. */
export async function knownApplications(c: Pick<Context<{ Bindings: ControlEnv }>, 'env' | 'req'>): Promise<string[]> {
  const configured = await drizzle(c.env.CONTROL_DB).selectDistinct({ app: definitions.app }).from(definitions)
  const bound = boundServicesIn(c.req.raw.headers)
  return [...new Set([GATEWAY_APP, ...bound, 'sso', ...configured.map(({ app }) => app)])].slice(0, MAX_LISTED)
}
