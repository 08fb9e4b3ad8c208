import * as z from 'zod'
import type { Finding } from '#shared/base/text/finding.ts'
import type { RouteSet } from '#shared/routing/definition.ts'
import { parseConfig } from '../../workers/control/configs/parse.ts'
import type { ConfigFile } from './folder.ts'

export type FileFinding = Finding & { path: string }

/** The checks of a publish that need no deployment. A set's neighbours are the sets before it in the list. */
export async function checkFiles(files: ConfigFile[]): Promise<FileFinding[]> {
  const sets: RouteSet[] = []
  const findings: FileFinding[] = []
  for (const { path, key, content, metadata } of files) {
    const { problems, definition } = await parseConfig({ key, content, ...metadata }, async () => sets)
    if (definition?.kind === 'routes') sets.push(definition.set)
    findings.push(...problems.map((problem) => ({ path, ...problem })))
  }
  return findings
}

/** What a deployment found in each file of a batch. A release that does not say has found nothing. */
export const BatchProblems = z
  .array(
    z.array(
      z.looseObject({ severity: z.enum(['error', 'warning']), message: z.string(), line: z.number().optional() }),
    ),
  )
  .default([])

/** Those of `more` that `known` lacks. */
export function furtherFindings(known: FileFinding[], more: FileFinding[]): FileFinding[] {
  const texts = new Set(known.map(formatFinding))
  return more.filter((finding) => !texts.has(formatFinding(finding)))
}

/** As compilers write it, so that editors and CI link to the line. */
export function formatFinding({ path, line, severity, message }: FileFinding): string {
  return `${path}${line ? `:${line}` : ''}: ${severity}: ${message}`
}
