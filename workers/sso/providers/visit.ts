import { eq, lt } from 'drizzle-orm'
import type { Context } from 'hono'
import * as z from 'zod'
import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { OutsideRefusal, OutsideUser } from '#shared/contracts/directory.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { originOf, type SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory } from '../directory.ts'
import { csrfToken } from '../forms.tsx'
import { issueTicket, readTicket, TICKET_LIFETIME_MS } from '../keys/derived.ts'
import { queueMail } from '../outbox/outbox.ts'
import { providerVisits } from '../schema.ts'
import { admitFromAddress } from '../sign-in/throttle.ts'
import { type Checks, FRESHNESS, faultOf, ProviderClient } from './protocol.ts'
import type { Provider } from './settings.ts'

/** What a browser went to the provider for. */
const Errand = z.object({
  request: z.string(),
  remembered: z.boolean(),
  /** The session of a user who wants to be linked, and not signed in. */
  linkingSession: z.string().optional(),
})
type Errand = z.infer<typeof Errand>

const Visit = Errand.extend({
  provider: z.string(),
  csrf: z.string(),
  checks: z.object({ state: z.string(), nonce: z.string(), verifier: z.string(), freshness: z.enum(FRESHNESS) }),
})
export type Visit = z.infer<typeof Visit>

const REFUSALS: Record<OutsideRefusal, string> = {
  'no role':
    'gives you no role here. If you have an account already, sign in to it and connect it on your account page',
  'no name': 'gives no name for you that is free here',
  'linked to another': 'knows you as another user of ours',
  'not of this shop': 'cannot sign in a user of another shop',
}

export async function sendToProvider(
  c: Context<SsoApp>,
  provider: Provider,
  errand: Errand,
  freshness: Checks['freshness'],
): Promise<Response> {
  await admitFromAddress(c, 'provider')
  const [now, checks] = [
    Date.now(),
    { state: randomSecret(), nonce: randomSecret(), verifier: randomSecret(), freshness },
  ]
  const url = await reaching(provider, (client) => client.authorizationUrl(originOf(c), checks))
  const visit: Visit = { ...errand, provider: identityOf(provider), csrf: csrfToken(c), checks }
  const row = { stateDigest: digestOf(checks.state), ticket: await issueTicket('provider', visit, now) }
  await retryWrite(() =>
    db.batch([
      db
        .insert(providerVisits)
        .values({ ...row, expiresAt: now + TICKET_LIFETIME_MS })
        .onConflictDoNothing(),
      db.delete(providerVisits).where(lt(providerVisits.expiresAt, now)),
    ]),
  )
  return redirectTo(url)
}

/** Works once, in the browser that set out, and at the address of the provider that it went to. */
export async function takeVisit(c: Context<SsoApp>, provider: Provider, now: number): Promise<Visit | undefined> {
  const isMeant = eq(providerVisits.stateDigest, digestOf(c.req.query('state') ?? ''))
  const [row] = await db.delete(providerVisits).where(isMeant).returning()
  const visit = row && (await readTicket('provider', row.ticket, Visit, now))
  return visit?.provider === identityOf(provider) && visit.csrf === csrfToken(c) ? visit : undefined
}

/** Returns the id of the user whom the provider's answer stands for. */
export async function admitVisitor(c: Context, provider: Provider, visit: Visit, linkTo?: string): Promise<string> {
  const user: OutsideUser = await reaching(provider, (client) => client.identify(new URL(c.req.url), visit.checks))
  const admission = await askDirectory((directory) => directory.admitOutsideUser({ ...user, linkTo }))
  if ('refusal' in admission)
    throw new Problem('sign_in_failed', `${provider.settings.name} ${REFUSALS[admission.refusal]}.`)
  const { userId, isNewLink } = admission
  if (isNewLink) await queueMail({ about: 'provider linked', userId, origin: originOf(c) })
  return userId
}

/** A code can pass to another owner once its provider is deleted. */
function identityOf({ id, createdAt }: Provider): string {
  return `${id} ${createdAt}`
}

async function reaching<Result>(provider: Provider, use: (client: ProviderClient) => Promise<Result>): Promise<Result> {
  try {
    return await use(new ProviderClient(provider))
  } catch (error) {
    logFailure('provider_failed', faultOf(error), { provider: provider.id })
    throw new Problem('sign_in_failed', `Signing in through ${provider.settings.name} failed. ${faultOf(error)}.`)
  }
}
