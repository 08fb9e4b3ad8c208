import { and, eq } from 'drizzle-orm'
import type { Context } from 'hono'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Account } from '#shared/contracts/directory.ts'
import { addressOf, cookie, type SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { accountBehind, audit } from '../directory.ts'
import { credentials, sessions } from '../schema.ts'
import { trustDevice } from '../sign-in/throttle.ts'
import { digestsOf, successorOf } from './rotating-token.ts'
import { endSession, liveSessions, type Session, startSession } from './sessions.ts'

/** How long the token before the current one still works, for tabs that were opened together. */
const GRACE_MS = 30_000

export interface SignedIn extends Account {
  session: Session
}

/** How someone has shown who they are. */
export interface Proof {
  /** As the claim `amr` has them. */
  methods: string[]
  /** For the audit log, as in "a password". */
  description: string
  remembered: boolean
  /** If it was not just now. */
  signedInAt?: number
  passwordSetAt?: number
  providerId?: string
}

export async function currentUser(c: Context<SsoApp>, now: number): Promise<SignedIn | undefined> {
  const session = await currentSession(c, now)
  const account = session && (await accountBehind(session))
  return account && { ...account, session }
}

/** Rotates the cookie of a remembered session. An older cookie than the last means a thief has one of the two. */
export async function currentSession(c: Context<SsoApp>, now: number): Promise<Session | undefined> {
  const token = cookie(c, 'sso').value
  if (!token) return undefined
  const { seriesDigest, tokenDigest } = digestsOf(token)
  const [session] = await liveSessions(eq(sessions.seriesDigest, seriesDigest), now)
  if (!session) return undefined

  const next = successorOf(token)
  const isSettling = now - session.rotatedAt < GRACE_MS
  if (session.tokenDigest === tokenDigest) {
    if (!session.remembered || isSettling) return session
    await retryWrite(() =>
      db
        .update(sessions)
        .set({ ...digestsOf(next), rotatedAt: now })
        .where(and(eq(sessions.id, session.id), eq(sessions.tokenDigest, tokenDigest))),
    )
  } else if (!isSettling || session.tokenDigest !== digestsOf(next).tokenDigest) {
    await endSession(session.id)
    audit(c, session.userId, 'session.copied', 'An old cookie was used again, so the session was ended')
    return undefined
  }
  keep(c, session, next, now)
  return session
}

export async function signIn(
  c: Context<SsoApp>,
  account: Account,
  { methods, description, remembered, signedInAt, passwordSetAt, providerId }: Proof,
  now: number,
): Promise<SignedIn> {
  const { principal, epoch = 0 } = account
  const userId = principal.id
  const earlier = await currentSession(c, now)
  // Renewing a session from before the user was disabled would bring its tokens back.
  const id = earlier?.userId === userId && earlier.epoch === epoch ? earlier.id : undefined
  if (earlier && !id) await endSession(earlier.id)
  const { session, token } = await startSession(
    {
      id,
      userId,
      epoch,
      methods,
      signedInAt: signedInAt ?? now,
      providerId: providerId ?? null,
      remembered,
      device: deviceOf(c),
      ip: addressOf(c) ?? null,
    },
    now,
  )
  const [stored] = await retryWrite(() =>
    db
      .update(credentials)
      .set({ signedInAt: now })
      .where(eq(credentials.userId, userId))
      .returning({ updatedAt: credentials.updatedAt }),
  )
  // A new password ends every session, and this one may have begun just too late for that.
  if (passwordSetAt !== undefined && passwordSetAt !== stored?.updatedAt) {
    await endSession(session.id)
    throw new Problem('sign_in_failed', 'The password has just been changed. Sign in again.')
  }
  keep(c, session, token, now)
  trustDevice(c, principal.name)
  audit(c, userId, 'signed_in', `${session.device}, with ${description}`)
  return { ...account, session }
}

function keep(c: Context<SsoApp>, { remembered, expiresAt }: Session, token: string, now: number): void {
  cookie(c, 'sso').set(token, remembered ? Math.floor((expiresAt - now) / 1000) : undefined)
}

// Most specific first: nearly every browser also claims to be Safari.
const BROWSERS = { Edg: 'Edge', OPR: 'Opera', Firefox: 'Firefox', Chrome: 'Chrome', Safari: 'Safari' }
const SYSTEMS = {
  Android: 'Android',
  iPhone: 'iPhone',
  iPad: 'iPad',
  Windows: 'Windows',
  Macintosh: 'macOS',
  Linux: 'Linux',
}

/** Enough for a person to tell their own sessions apart. */
export function deviceOf(c: Context): string {
  const pick = (names: Record<string, string>): string | undefined =>
    Object.entries(names).find(([mark]) => c.req.header('user-agent')?.includes(mark))?.[1]
  return [pick(BROWSERS) ?? 'Unknown browser', pick(SYSTEMS)].filter(Boolean).join(' on ')
}
