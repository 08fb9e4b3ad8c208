import type { ConfigKey } from '#shared/contracts/control.ts'
import type { ConfigCentre } from './centre.ts'
import type { Draft } from './interpret.ts'
import { type Config, idOf } from './store.ts'

export const CLASH_POLICIES = ['ABORT', 'SKIP', 'OVERWRITE'] as const
export type ClashPolicy = (typeof CLASH_POLICIES)[number]

export interface Transfer {
  written: ConfigKey[]
  /** Those that were already there and were left alone. Under ABORT, any means that nothing was written. */
  clashes: ConfigKey[]
}

/** Publishes many configs into one namespace in one transaction. */
export async function transfer(
  centre: ConfigCentre,
  namespace: string,
  drafts: Draft[],
  policy: ClashPolicy,
): Promise<Transfer> {
  centre.permit('write', { namespace, group: '' })
  const existing = new Set((await centre.list(namespace)).map(idOf))
  const clashes = policy === 'OVERWRITE' ? [] : drafts.filter(({ key }) => existing.has(idOf(key)))
  const chosen = policy === 'ABORT' && clashes.length > 0 ? [] : drafts.filter((draft) => !clashes.includes(draft))
  await centre.publishAll(policy === 'OVERWRITE' ? chosen : chosen.map((draft) => ({ ...draft, expectedMd5: '' })))
  return { written: chosen.map(({ key }) => key), clashes: clashes.map(({ key }) => key) }
}

export function copyOf(
  { group, dataId, content, type, description, appName, tags, profile }: Config,
  namespace: string,
): Draft {
  return { key: { namespace, group, dataId }, content, type, description, appName, tags, profile: profile ?? undefined }
}
