import type { ConfigKey } from '#shared/contracts/control.ts'
import type { ConfigCentre } from './centre.ts'
import type { ConfigInput } from './parse.ts'
import { type Config, idOf } from './store.ts'

export const CLASH_POLICIES = ['ABORT', 'SKIP', 'OVERWRITE'] as const
export type ClashPolicy = (typeof CLASH_POLICIES)[number]

export interface BatchResult {
  written: ConfigKey[]
  /** Those that were already there and were left alone. Under ABORT, any means that nothing was written. */
  clashes: ConfigKey[]
}

/** Publishes many configs into one namespace in one transaction. */
export async function publishBatch(
  centre: ConfigCentre,
  namespace: string,
  inputs: ConfigInput[],
  policy: ClashPolicy,
): Promise<BatchResult> {
  centre.permit('write', { namespace, group: '' })
  const existing = new Set((await centre.list(namespace)).map(idOf))
  const clashes = policy === 'OVERWRITE' ? [] : inputs.filter(({ key }) => existing.has(idOf(key)))
  const chosen = policy === 'ABORT' && clashes.length > 0 ? [] : inputs.filter((input) => !clashes.includes(input))
  await centre.publishAll(policy === 'OVERWRITE' ? chosen : chosen.map((input) => ({ ...input, expectedMd5: '' })))
  return { written: chosen.map(({ key }) => key), clashes: clashes.map(({ key }) => key) }
}

export function copyOf(
  { group, dataId, content, type, description, appName, tags, profile }: Config,
  namespace: string,
): ConfigInput {
  return { key: { namespace, group, dataId }, content, type, description, appName, tags, profile: profile ?? undefined }
}
