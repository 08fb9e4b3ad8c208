import { waitUntil } from 'cloudflare:workers'
import { and, asc, desc, eq, inArray, lte, type SQL, sql } from 'drizzle-orm'
import type { BatchItem } from 'drizzle-orm/batch'
import { logFailure } from '#shared/base/runtime/log.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Recipient } from '#shared/contracts/directory.ts'
import { HAS_MAIL } from '#shared/sdk/deployment/variables.ts'
import { db } from '../database.ts'
import { askDirectory } from '../directory.ts'
import { sendMail } from '../mail/send.ts'
import { outbox } from '../schema.ts'
import { sendLogout } from './logout.ts'
import { type MailOrder, mailIdOf, pauseAfter } from './message.ts'

/** A worker has six calls under way at once, and a seventh would spend its timeout in the queue. */
const LANES = 6
const PER_ROUND = 3 * LANES
/** After this long no message is begun, so that the last ends within the 30 s that follow an answer. */
const BEGIN_WITHIN_MS = 12_000
/** If whoever took a message dies, it is due again after this long. */
const LEASE_MS = 60_000

type Entry = typeof outbox.$inferSelect

export function queueing(orders: Omit<MailOrder, 'kind' | 'queuedAt'>[], now: number): BatchItem<'sqlite'> {
  const rows = orders.map((order) => ({ id: mailIdOf(order), message: { kind: 'mail', ...order, queuedAt: now } }))
  return db
    .insert(outbox)
    .select(
      sql`select value ->> 'id', value -> 'message', 0, ${now} from json_each(${JSON.stringify(rows)}) where true`,
    )
    .onConflictDoUpdate({ target: outbox.id, set: { message: sql`excluded.message`, failures: 0, dueAt: now } })
}

/** Does nothing in a deployment that sends no mail. */
export async function queueMail(...orders: Omit<MailOrder, 'kind' | 'queuedAt'>[]): Promise<void> {
  if (!HAS_MAIL || orders.length === 0) return
  await retryWrite(() => db.batch([queueing(orders, Date.now())]))
  deliverSoon()
}

/** In the background, so that a receiver that is down delays nobody. What is left waits for the cron trigger. */
export function deliverSoon(): void {
  waitUntil(deliverDue(2).catch((error: unknown) => logFailure('outbox_not_read', error)))
}

/** Each round may call the merchant worker once. */
export async function deliverDue(maxRounds: number): Promise<void> {
  const lastBeginning = Date.now() + BEGIN_WITHIN_MS
  for (let round = 0; round < maxRounds && Date.now() < lastBeginning; round++) {
    const entries = await takeDue(round % 2 === 0 ? desc(outbox.dueAt) : asc(outbox.dueAt), Date.now())
    const isFull = entries.length === PER_ROUND
    const userIds = entries.flatMap(({ message }) => (message.kind === 'mail' ? message.userId : []))
    let found: Promise<Recipient[]> | undefined
    const recipients = (): Promise<Recipient[]> => {
      found ??= askDirectory((directory) => directory.recipients(userIds))
      return found
    }
    const lane = async (): Promise<void> => {
      for (let entry = entries.shift(); entry && Date.now() < lastBeginning; entry = entries.shift())
        await attempt(entry, recipients)
    }
    await Promise.all(Array.from({ length: LANES }, lane))
    if (!isFull) return
  }
}

/** The newest and the oldest take turns, so that a backlog neither holds up somebody who is waiting nor starves a retry. */
function takeDue(order: SQL, now: number): Promise<Entry[]> {
  const due = db.select({ id: outbox.id }).from(outbox).where(lte(outbox.dueAt, now)).orderBy(order).limit(PER_ROUND)
  return db
    .update(outbox)
    .set({ dueAt: now + LEASE_MS })
    .where(inArray(outbox.id, due))
    .returning()
}

async function attempt(entry: Entry, recipients: () => Promise<Recipient[]>): Promise<void> {
  const next = await send(entry, recipients).catch((error: unknown) => afterFailure(entry, error))
  // One that was queued again meanwhile stays.
  const asTaken = and(eq(outbox.id, entry.id), eq(outbox.dueAt, entry.dueAt))
  await retryWrite(() => (next ? db.update(outbox).set(next).where(asTaken) : db.delete(outbox).where(asTaken)))
}

/** Returns what to change, if the entry has to stay. */
async function send(
  { message, failures }: Entry,
  recipients: () => Promise<Recipient[]>,
): Promise<Partial<Entry> | undefined> {
  if (message.kind === 'logout') return void (await sendLogout(message, Date.now()))
  const recipient = (await recipients()).find(({ id }) => id === message.userId)
  return recipient && sendMail(message, recipient, { isRetry: failures > 0 }, Date.now())
}

function afterFailure({ message, failures: earlier }: Entry, error: unknown): Partial<Entry> | undefined {
  const failures = earlier + 1
  const pauseMs = pauseAfter(failures)
  const about = message.kind === 'logout' ? { client: message.aud } : { userId: message.userId, about: message.about }
  logFailure(`${message.kind}_undelivered`, error, { ...about, failures, retryInMs: pauseMs ?? null })
  return pauseMs === undefined ? undefined : { failures, dueAt: Date.now() + pauseMs }
}
