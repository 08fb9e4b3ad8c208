import type { Context } from 'hono'
import * as z from 'zod'
import { readText } from '#shared/http/body.ts'
import { parseFields } from '#shared/http/fields.ts'
import { Problem } from '#shared/http/problem.ts'
import { type Finding, hasErrors } from '#shared/text/finding.ts'
import { SyntaxProblem } from '#shared/text/syntax-problem.ts'
import type { Subject } from '../configs/definition.ts'
import { hubOf } from '../configs/snapshots.ts'
import type { Change } from '../configs/store.ts'
import type { AdminApp } from './context.ts'

export const MAX_FILE_BYTES = 1024 * 1024

/** A D1 row holds 2 MB. */
const MAX_ROW_BYTES = 1_900_000

export const Name = z
  .string()
  .regex(/^[A-Za-z\d][\w.-]{0,63}$/, 'Must be up to 64 letters, digits, dots, hyphens or underscores')

export const AppParams = z.object({ app: Name })

// Strict, because a misspelt dryRun would otherwise publish.
const PublishQuery = z.strictObject({
  dryRun: z
    .string()
    .transform((value) => value || 'true')
    .pipe(z.stringbool())
    .default(false),
  profile: z.string().max(200).optional(),
})

export interface Reading {
  /** What the answer lists, such as `{routes}`. */
  listing: Record<string, unknown>
  problems: Finding[]
  next?: Change['next']
}

interface Upload {
  subject: Subject
  /** The listing for a file that cannot be read at all. */
  empty: Reading['listing']
  read(content: string, profile: string | undefined): Reading | Promise<Reading>
}

/** Answers a PUT of routes or rules: all of it is applied, or none. */
export async function publishUpload(c: Context<AdminApp>, { subject, empty, read }: Upload): Promise<Response> {
  const { dryRun, profile } = parseFields(PublishQuery, c.req.query())
  const reading = await checkedReading(async () => read(await readText(c.req.raw, MAX_FILE_BYTES), profile))
  const { problems, next } = reading
  const listing = { ...empty, ...reading.listing }
  if (dryRun) return c.json({ ...listing, problems, applied: false })
  if (!next || hasErrors(problems)) throw refusal(problems, listing)
  return c.json({ ...listing, problems, applied: true, version: await commit(c, subject, next) })
}

/** Turns text that cannot be read, and a definition too large to store, into problems like any other. */
export async function checkedReading(read: () => Reading | Promise<Reading>): Promise<Reading> {
  try {
    const reading = await read()
    const { content = '', definition = '' } = reading.next ?? {}
    if (Math.max(Buffer.byteLength(content), Buffer.byteLength(JSON.stringify(definition))) > MAX_ROW_BYTES) {
      reading.problems.push({
        severity: 'error',
        message: `With its defaults filled in this is over ${MAX_ROW_BYTES} bytes. Split it.`,
      })
    }
    return reading
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    return { listing: {}, problems: [{ severity: 'error', line: error.line, message: error.message }] }
  }
}

export async function commit(
  c: Context<AdminApp>,
  subject: Subject,
  next?: Change['next'],
  expectedMd5?: string,
): Promise<number> {
  const result = await hubOf(c.env).commit({ subject, next, expectedMd5, author: c.var.operator.name })
  if ('version' in result) return result.version
  if (result.refused === 'changed')
    throw new Problem('edit_conflict', `${subject.key.dataId} has changed since it was read.`)
  if (result.refused === 'absent') throw new Problem('not_found', `Nothing is published as ${subject.key.dataId}.`)
  throw new Problem('body_too_large', `The routes and rules of ${subject.app} would come to more than 8 MiB.`)
}

export function refusal(problems: Finding[], listing: Reading['listing'], status?: number): Problem {
  const errors = problems.filter((problem) => problem.severity === 'error')
  const { line, message } = errors[0] ?? {}
  const more = errors.length > 1 ? ` There are ${errors.length} errors in all.` : ''
  return new Problem('invalid_config', `${line ? `Line ${line}: ` : ''}${message}${more} Nothing was applied.`, {
    status,
    members: { ...listing, problems, applied: false },
  })
}
