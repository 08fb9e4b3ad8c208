import { desc, lte, sql } from 'drizzle-orm'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { EMAIL_BINDING, Mail, SMTP_BINDING } from '#shared/contracts/mail.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'
import { db } from '../database.ts'
import { seal, unseal } from '../keys/derived.ts'
import { keptMail } from '../schema.ts'

const DEADLINE_MS = 15_000
const MAX_KEPT = 100

const bindings = deployment as { [EMAIL_BINDING]?: SendEmail; [SMTP_BINDING]?: Fetcher }

export async function transmit(mail: Mail): Promise<void> {
  const { BREAKWATER_MAIL: way, BREAKWATER_MAIL_FROM: from } = deployment
  const { [EMAIL_BINDING]: email, [SMTP_BINDING]: smtp } = bindings
  if (way === 'console') return keep(mail)
  if (way === 'binding' && email && from) return void (await withDeadline(DEADLINE_MS, email.send({ ...mail, from })))
  if (way !== 'smtp' || !smtp) throw new Error('No mail sender is set up')
  const request = { method: 'POST', body: JSON.stringify(mail), signal: AbortSignal.timeout(DEADLINE_MS) }
  const answer = await smtp.fetch('http://smtp/', request)
  if (answer.status !== 204) throw new Error(await answer.text())
}

async function keep(mail: Mail): Promise<void> {
  await db.batch([
    db.insert(keptMail).values({ sealed: await seal('mail', JSON.stringify(mail)), createdAt: Date.now() }),
    db.delete(keptMail).where(lte(keptMail.serial, sql`(select max(serial) from ${keptMail}) - ${MAX_KEPT}`)),
  ])
}

/** Newest first. */
export async function readKeptMail(): Promise<(Mail & { createdAt: string })[]> {
  const rows = await db.select().from(keptMail).orderBy(desc(keptMail.serial))
  return Promise.all(
    rows.map(async ({ sealed, createdAt }) => ({
      ...Mail.parse(JSON.parse(await unseal('mail', sealed))),
      createdAt: new Date(createdAt).toISOString(),
    })),
  )
}
