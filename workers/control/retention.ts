import { lt, type SQL, sql } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { prune } from '#shared/base/sql/prune.ts'
import { oneOf } from '#shared/base/sql/values.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { Retention } from '#shared/contracts/retention.ts'
import { hubOf } from './configs/hub.ts'
import { snapshotOf } from './configs/snapshots.ts'
import { changes, configHistory, definitions, machineTokens } from './schema.ts'

/** Deletes what is past the retention that an operator has set. The merchant worker does so for the audit log. */
export async function applyRetention(env: ControlEnv, now: number): Promise<void> {
  const db = drizzle(env.CONTROL_DB)
  const [snapshot, readers, configured] = await Promise.all([
    snapshotOf(env, GATEWAY_APP),
    hubOf(env).readers(),
    db.selectDistinct({ app: definitions.app }).from(definitions),
  ])
  const retention = Retention.parse(snapshot.retention ?? {})
  const inUse = readers.map(({ id, reader }) => `${id}/${reader.runsOn}`)
  const forConfigs = { days: retention.configHistoryDays, now }
  await prune(db, configHistory, forConfigs, (before) => wasReplaced(before, inUse))
  await prune(db, configHistory, forConfigs, isOnlyDeletion)
  await prune(db, changes, { days: retention.changesDays, now }, (before) => lt(changes.createdAt, before))
  await prune(db, machineTokens, { days: retention.revokedTokensDays, now }, (before) =>
    lt(machineTokens.revokedAt, before),
  )
  await hubOf(env).unpublishAllBut([GATEWAY_APP, ...configured.map(({ app }) => app)])
}

const OTHER_VERSIONS = sql`select 1 from config_history other where (other.namespace, other.group_name, other.data_id)
  = (config_history.namespace, config_history.group_name, config_history.data_id)`

/** Not by its own age: the version that was live until today is the one that an operator rolls back to. */
function wasReplaced(before: number, inUse: string[]): SQL {
  return sql`created_at < ${before}
    and exists (${OTHER_VERSIONS} and other.version > config_history.version and other.created_at < ${before})
    and namespace || '/' || group_name || '/' || data_id || '/' || version not in ${oneOf(inUse)}`
}

/** While any version of a deleted config is kept, its deletion is too, so that no version number is used twice. */
function isOnlyDeletion(before: number): SQL {
  return sql`created_at < ${before} and operation = 'delete'
    and not exists (${OTHER_VERSIONS} and other.version <> config_history.version)`
}
