import { and, inArray, lt, sql } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { oneOf } from '#shared/base/sql/values.ts'
import type { DirectoryChange } from '#shared/contracts/directory.ts'
import { db } from './database.ts'
import { askDirectory } from './directory.ts'
import { deliverDue, queueing } from './outbox/outbox.ts'
import * as tables from './schema.ts'
import { endingSessions } from './sessions/sessions.ts'

const PER_READ = 500
// A run has to stay within 32 calls to workers and 1,000 queries, together with the request that set it off.
const MAX_READS = 3
const DELIVERY_ROUNDS = 8

/** Acts on what has happened to users and shops, and delivers what is due. Harmless to run twice at once. */
export async function catchUp(): Promise<void> {
  try {
    for (let reads = 0; reads < MAX_READS; reads++) if ((await takeChanges()) < PER_READ) break
  } finally {
    await deliverDue(DELIVERY_ROUNDS)
  }
}

async function takeChanges(): Promise<number> {
  const changes = await askDirectory(
    (directory) => directory.changes(PER_READ),
    async () => [],
  )
  if (changes.length === 0) return 0
  await apply(changes, Date.now())
  await askDirectory((directory) => directory.settle(changes.map(({ serial }) => serial)))
  return changes.length
}

async function apply(changes: DirectoryChange[], now: number): Promise<void> {
  const { sessions, credentials, recoveryCodes, passkeys, consents, mailedLinks, providers, secondStepRules } = tables
  const all = (kind: DirectoryChange['kind']): DirectoryChange[] => changes.filter((change) => change.kind === kind)
  const subjects = (kind: DirectoryChange['kind']): ReturnType<typeof oneOf> =>
    oneOf(all(kind).map(({ subject }) => subject))
  // Someone who was enabled again may have a newer session by now, which stays.
  const epochs = JSON.stringify(Object.fromEntries(all('user disabled').map(({ subject, epoch }) => [subject, epoch])))
  const newEpoch = sql`(select value from json_each(${epochs}) where key = ${sessions.userId})`
  const invitations = all('user invited').map(({ subject, origin, epoch }) => ({
    about: 'invitation' as const,
    userId: subject,
    origin: origin ?? '',
    linkEpoch: epoch,
  }))
  await retryWrite(() =>
    db.batch([
      queueing(invitations, now),
      ...endingSessions(and(inArray(sessions.userId, subjects('user disabled')), lt(sessions.epoch, newEpoch)), now),
      ...endingSessions(inArray(sessions.userId, subjects('user deleted')), now),
      ...[credentials, recoveryCodes, passkeys, consents, mailedLinks].map((table) =>
        db.delete(table).where(inArray(table.userId, subjects('user deleted'))),
      ),
      db.delete(providers).where(inArray(providers.merchantId, subjects('shop deleted'))),
      db.delete(secondStepRules).where(inArray(secondStepRules.owner, subjects('shop deleted'))),
    ]),
  )
}
