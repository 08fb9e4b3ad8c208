import { and, eq, gt, type SQL } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Recipient } from '#shared/contracts/directory.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import { askDirectory } from '../directory.ts'
import { macOf } from '../keys/derived.ts'
import { credentialsOf } from '../passwords/credentials.ts'
import { mailedLinks } from '../schema.ts'

type Link = typeof mailedLinks.$inferSelect

/** Derived, so that sending a message again does not void the copy that may have arrived. */
export async function issueLink(queuedAt: number, link: Omit<Link, 'digest'>): Promise<string> {
  const token = macOf(
    'mailed links',
    [link.userId, link.purpose, link.linkEpoch, link.passwordSetAt, queuedAt].join(' '),
  )
  const row = { ...link, digest: digestOf(token) }
  await retryWrite(() =>
    db
      .insert(mailedLinks)
      .values(row)
      .onConflictDoUpdate({ target: [mailedLinks.userId, mailedLinks.purpose], set: row }),
  )
  return token
}

/** Whose link it is, unless it is used up, expired or void. */
export async function holderOf(purpose: Link['purpose'], token: string, now: number): Promise<Recipient | undefined> {
  const link = await db
    .select()
    .from(mailedLinks)
    .where(and(isLink(purpose, token), gt(mailedLinks.expiresAt, now)))
    .get()
  if (!link) return undefined
  const [[user], stored] = await Promise.all([
    askDirectory((directory) => directory.recipients([link.userId])),
    credentialsOf(link.userId),
  ])
  return user?.linkEpoch === link.linkEpoch && (stored?.updatedAt ?? 0) === link.passwordSetAt ? user : undefined
}

/** True for one caller only. Whoever has used a link has read mail at the address, which is then verified. */
export async function useLink(purpose: Link['purpose'], token: string): Promise<boolean> {
  const [link] = await db.delete(mailedLinks).where(isLink(purpose, token)).returning()
  return !!link && askDirectory((directory) => directory.confirmEmail(link.userId, link.linkEpoch))
}

function isLink(purpose: Link['purpose'], token: string): SQL | undefined {
  return and(eq(mailedLinks.digest, digestOf(token)), eq(mailedLinks.purpose, purpose))
}
