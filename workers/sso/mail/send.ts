import { lt, sql } from 'drizzle-orm'
import { log } from '#shared/base/runtime/log.ts'
import type { Recipient } from '#shared/contracts/directory.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import type { MailOrder } from '../outbox/message.ts'
import { credentialsOf } from '../passwords/credentials.ts'
import { mailCounts } from '../schema.ts'
import { isLinkLetter, LINKS, letterFor, linkLetter, noticeLetter } from './letters.ts'
import { issueLink } from './links.ts'
import { transmit } from './transport.ts'

const HOUR_MS = 3_600_000
const MAX_WAIT_MS = 24 * HOUR_MS

/** Each shop and kind of letter is counted by itself, so that a flood of one cannot hold up another. */
const PER_ADDRESS = 5
/** Likewise, for all the users of one shop. */
const PER_SHOP = 500

/** Says when to try again, if a limit is in the way. */
export async function sendMail(
  { about: asked, origin, queuedAt, linkEpoch }: MailOrder,
  user: Recipient,
  { isRetry }: { isRetry: boolean },
  now: number,
): Promise<{ dueAt: number } | undefined> {
  const stored = await credentialsOf(user.id)
  const about = letterFor(asked, user, !!stored?.passwordHash || user.hasImportedPassword)
  if (!about || (linkEpoch ?? user.linkEpoch) !== user.linkEpoch) return undefined
  const hour = Math.floor(now / HOUR_MS)
  if (!isRetry && !(await isWithinLimits(about, user, hour))) {
    const mayWait = now - queuedAt < MAX_WAIT_MS
    log(mayWait ? 'mail_postponed' : 'mail_dropped', { userId: user.id, about })
    return mayWait ? { dueAt: (hour + 1) * HOUR_MS } : undefined
  }
  if (!isLinkLetter(about)) return void (await transmit(noticeLetter(about, user, origin)))
  const token = await issueLink(queuedAt, {
    userId: user.id,
    purpose: LINKS[about].purpose,
    linkEpoch: user.linkEpoch,
    passwordSetAt: stored?.updatedAt ?? 0,
    expiresAt: now + LINKS[about].hours * HOUR_MS,
  })
  return void (await transmit(linkLetter(about, user, origin, token)))
}

async function isWithinLimits(about: string, { email, merchantId }: Recipient, hour: number): Promise<boolean> {
  const counting = (key: string) =>
    db
      .insert(mailCounts)
      .values({ hour, key: `${about} ${key}`, count: 1 })
      .onConflictDoUpdate({ target: [mailCounts.hour, mailCounts.key], set: { count: sql`count + 1` } })
      .returning()
  const [[toAddress]] = await db.batch([
    counting(digestOf(`${merchantId} ${email.toLowerCase()}`)),
    db.delete(mailCounts).where(lt(mailCounts.hour, hour)),
  ])
  if ((toAddress?.count ?? 0) > PER_ADDRESS) return false
  // Only now, or asking for one user's reset again and again would use up the shop's allowance.
  const [forShop] = await counting(`shop ${merchantId}`)
  return (forShop?.count ?? 0) <= PER_SHOP
}
