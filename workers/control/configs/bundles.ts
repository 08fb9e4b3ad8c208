import { withDeadline } from '#shared/base/time/deadline.ts'
import type { ConfigBundle, ConfigKey, ConfigRefusal } from '#shared/contracts/control.ts'
import { ADMIN_GROUPS } from './definition.ts'
import { HUB_DEADLINE_MS, hubOf } from './hub.ts'
import { ConfigStore, idOf, md5Of } from './store.ts'

// What `liveConfig` reads. While nothing changes it costs one call to the hub, and no database read.

const MAX_FILES = 30
const MAX_REASON_LENGTH = 1000

export async function fetchBundle(
  env: ControlEnv,
  keys: ConfigKey[],
  knownStamp?: string,
): Promise<ConfigBundle | null> {
  if (keys.length > MAX_FILES) throw new Error(`A config may be merged from at most ${MAX_FILES} files`)
  if (keys.some(({ group }) => ADMIN_GROUPS.includes(group)))
    throw new Error("The platform's own configs cannot be imported")
  const digests =
    knownStamp && (await withDeadline<string[]>(HUB_DEADLINE_MS, hubOf(env).digests(keys)).catch(() => undefined))
  if (digests && stampOf(digests) === knownStamp) return null

  const rows = await new ConfigStore(env.CONTROL_DB).getAll(keys)
  const stamp = stampOf(rows.map((row) => row?.md5 ?? ''))
  return stamp === knownStamp
    ? null
    : { stamp, files: rows.map((row) => (row ? { type: row.type, content: row.content, version: row.version } : null)) }
}

export async function acceptBundle(
  env: ControlEnv,
  keys: ConfigKey[],
  versions: (number | null)[],
  app?: string,
): Promise<void> {
  await hubOf(env).accept(nameOf(keys), versions, { keys, app })
}

export async function refuseBundle(
  env: ControlEnv,
  keys: ConfigKey[],
  { versions, reason }: ConfigRefusal,
  app: string,
): Promise<void> {
  await hubOf(env).refuse(nameOf(keys), { versions, reason: reason.slice(0, MAX_REASON_LENGTH) }, { keys, app })
}

export async function acceptedBundle(env: ControlEnv, keys: ConfigKey[]): Promise<ConfigBundle['files'] | null> {
  const versions = await hubOf(env).accepted(nameOf(keys), { keys })
  if (!versions) return null
  const store = new ConfigStore(env.CONTROL_DB)
  const revisions = await Promise.all(keys.map((key, index) => store.revision(key, { version: versions[index] ?? 0 })))
  return revisions.map((row) => (row?.content ? { type: row.type, content: row.content, version: row.version } : null))
}

function stampOf(digests: string[]): string {
  return md5Of(digests.join())
}

function nameOf(keys: ConfigKey[]): string {
  return md5Of(keys.map(idOf).join())
}
