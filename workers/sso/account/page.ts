import type { Context, Handler } from 'hono'
import type { SsoApp } from '../context.ts'
import { passkeysOf } from '../factors/passkeys.ts'
import { readOwnForm } from '../forms.tsx'
import { currentUser, type SignedIn } from '../sessions/browser-session.ts'
import { toPage } from '../sign-in/destination.ts'
import { showSignIn } from '../sign-in/pages.tsx'
import { hadSecondStep } from '../tokens/claims.ts'

/** Someone who finds a browser left open must not be able to add a way in. */
const RECENT_MS = 900_000

/** The last is for changing the second step, which a password alone must not be able to do. */
type Visitor = 'signed in' | 'just signed in' | 'just signed in, with any passkey'

export interface AccountRequest extends SignedIn {
  c: Context<SsoApp>
  userId: string
  form: URLSearchParams
  isRecent: boolean
  now: number
}

export function page(who: Visitor, serve: (request: AccountRequest) => Promise<Response>): Handler<SsoApp> {
  return async (c) => {
    const now = Date.now()
    const form = c.req.method === 'POST' ? await readOwnForm(c) : new URLSearchParams()
    const user = await userOrSignIn(c, who, now)
    return user instanceof Response
      ? user
      : serve({ ...user, c, userId: user.principal.id, form, isRecent: isRecent(user, now), now })
  }
}

/** Or else the sign-in form, which leads back to the page that was asked for. */
export async function userOrSignIn(c: Context<SsoApp>, who: Visitor, now: number): Promise<SignedIn | Response> {
  const user = await currentUser(c, now)
  const needsPasskey = user && who === 'just signed in, with any passkey' && (await hasUnusedPasskey(user))
  if (user && !needsPasskey && (who === 'signed in' || isRecent(user, now))) return user
  const { pathname, search } = new URL(c.req.url)
  const destination = toPage(c.req.method === 'GET' ? pathname + search : '')
  if (!user) return showSignIn(c, destination)
  return showSignIn(c, destination, {
    username: user.principal.name,
    remembered: user.session.remembered,
    note: `Confirm that it is you${needsPasskey ? ' with your passkey' : ''}, then make the change.`,
  })
}

async function hasUnusedPasskey({ principal, session }: SignedIn): Promise<boolean> {
  if (hadSecondStep(session)) return false
  return (await passkeysOf(principal.id)).some(({ createdAt }) => createdAt < session.signedInAt)
}

function isRecent({ session }: SignedIn, now: number): boolean {
  return now - session.signedInAt < RECENT_MS
}
