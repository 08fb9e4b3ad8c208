import { retryOnConflict } from '#shared/base/http/conflict.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { type Finding, hasErrors } from '#shared/base/text/finding.ts'
import { parseJson } from '#shared/base/text/json.ts'
import { type ConfigKey, GATEWAY_APP } from '#shared/contracts/control.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { type Access, hasScope, requireScope } from '#shared/identity/scopes.ts'
import { mergePatch } from '../admin/merge-patch.ts'
import { migrations } from '../migrations.ts'
import { ADMIN_GROUPS } from './definition.ts'
import { type Commit, hubOf, MAX_CONFIGS_IN_NAMESPACE } from './hub.ts'
import { knownServicesOf } from './known-services.ts'
import { omissionWarnings } from './omission-warnings.ts'
import { type ConfigInput, type ParsedConfig, parseConfig } from './parse.ts'
import type { ConfigReaders } from './readers.ts'
import { snapshotOf } from './snapshots.ts'
import {
  type Change,
  type Config,
  ConfigStore,
  type ConfigSummary,
  type HistoryRange,
  md5Of,
  type Revision,
} from './store.ts'

/** For an import, an export or a clone. */
export const MAX_BATCH_CONFIGS = 500
export const MAX_BATCH_BYTES = 8 * 1024 * 1024

export type Published = ParsedConfig & { version: number; md5: string }

/** A config that was refused. It keeps what was read, since answers list that beside the problems. */
export class InvalidConfig extends Problem {
  readonly parsed: ParsedConfig

  constructor(parsed: ParsedConfig, key?: ConfigKey) {
    const errors = parsed.problems.filter((problem) => problem.severity === 'error')
    const more = errors.length > 1 ? ` There are ${errors.length} errors in all.` : ''
    const place = key ? `${key.group}/${key.dataId}: ` : ''
    super('invalid_config', `${place}${describe(errors[0])}${more} Nothing was applied.`, {
      members: { problems: parsed.problems, applied: false },
    })
    this.parsed = parsed
  }
}

/** The config centre as one caller may use it. The admin API, Nacos's API and Sentinel's all come through here. */
export class ConfigCentre {
  readonly #env: ControlEnv
  readonly #principal: Principal | undefined
  readonly #store: ConfigStore
  readonly #request: Request

  constructor(env: ControlEnv, principal: Principal | undefined, request: Request) {
    this.#env = env
    this.#principal = principal
    this.#store = new ConfigStore(env.CONTROL_DB)
    this.#request = request
  }

  permit(access: Access, { namespace, group }: Pick<ConfigKey, 'namespace' | 'group'>): Principal {
    return requireScope(this.#principal, ADMIN_GROUPS.includes(group) ? 'admin' : 'config', access, namespace)
  }

  get(key: ConfigKey): Promise<Config | undefined> {
    this.permit('read', key)
    return this.#store.get(key)
  }

  list(namespace: string): Promise<ConfigSummary[]> {
    const principal = this.permit('read', { namespace, group: '' })
    return this.#store.list(namespace, hasScope(principal, 'admin', 'read') ? [] : ADMIN_GROUPS)
  }

  /** The content of configs that `list` gave. */
  open(summaries: ConfigSummary[]): Promise<Config[]> {
    if (
      summaries.length > MAX_BATCH_CONFIGS ||
      summaries.reduce((sum, { bytes }) => sum + bytes, 0) > MAX_BATCH_BYTES
    ) {
      throw new Problem(
        'body_too_large',
        `At most ${MAX_BATCH_CONFIGS} configs, of ${MAX_BATCH_BYTES} bytes in all, can be taken at once. Go by group.`,
      )
    }
    return this.#store.byIds(summaries.map(({ id }) => id))
  }

  history(key: ConfigKey, range: HistoryRange): Promise<Omit<Revision, 'content'>[]> {
    this.permit('read', key)
    return this.#store.history(key, range)
  }

  countHistory(key: ConfigKey): Promise<number> {
    this.permit('read', key)
    return this.#store.countHistory(key)
  }

  async revision(key: ConfigKey, which: { version: number } | { id: number }): Promise<Revision> {
    this.permit('read', key)
    const revision = await this.#store.revision(key, which)
    if (!revision) throw new Problem('not_found', `${key.dataId} has no such version.`)
    return revision
  }

  async readersOf(key: ConfigKey): Promise<ConfigReaders> {
    this.permit('read', key)
    return hubOf(this.#env).readersOf(key)
  }

  check(input: ConfigInput): Promise<ParsedConfig> {
    this.permit('read', input.key)
    return this.#parse(input)
  }

  async publish(input: ConfigInput): Promise<Published> {
    const [published] = await this.publishAll([input])
    if (!published) throw new Error('The hub committed nothing')
    return published
  }

  /** Changes some members of a JSON config, whatever others change meanwhile. */
  patch(key: ConfigKey, patch: unknown, expectedMd5?: string): Promise<Published> {
    const attempt = async (): Promise<Published> => this.publish(await this.patched(key, patch, expectedMd5))
    return expectedMd5 === undefined ? retryOnConflict(attempt) : attempt()
  }

  /** The config as a JSON merge patch would leave it. */
  async patched(key: ConfigKey, patch: unknown, expectedMd5?: string): Promise<ConfigInput> {
    const config = await this.get(key)
    const current = parseJson(config?.content.replace(/^\uFEFF/, '') ?? '{}')
    const content = JSON.stringify(mergePatch(current, patch), null, 2)
    return { key, content, expectedMd5: expectedMd5 ?? config?.md5 ?? '' }
  }

  /** All of them, and the removals, or nothing. */
  async publishAll(inputs: ConfigInput[], removals: Omit<Change, 'next'>[] = []): Promise<Published[]> {
    for (const { key } of removals) this.permit('write', key)
    const parsedConfigs: ParsedConfig[] = []
    const changes: Change[] = []
    for (const input of inputs) {
      const { key, expectedMd5, ...fields } = input
      this.permit('write', key)
      const parsed = await this.#parse(input, inputs)
      if (hasErrors(parsed.problems)) throw new InvalidConfig(parsed, inputs.length > 1 ? key : undefined)
      parsedConfigs.push(parsed)
      changes.push({ key, expectedMd5, next: { ...fields, type: parsed.type, definition: parsed.definition } })
    }
    const versions = await this.#commit([...changes, ...removals])
    return parsedConfigs.map((parsed, index) => ({
      ...parsed,
      version: versions[index] ?? 0,
      md5: md5Of(inputs[index]?.content ?? ''),
    }))
  }

  async remove(key: ConfigKey, expectedMd5?: string): Promise<number> {
    this.permit('write', key)
    const [version = 0] = await this.#commit([{ key, expectedMd5 }])
    return version
  }

  /** Publishes an earlier version again, as a new one. */
  async rollBack(key: ConfigKey, version: number, expectedMd5?: string): Promise<Published> {
    const { content, type, profile } = await this.revision(key, { version })
    if (content === null)
      throw new Problem('not_found', `Version ${version} deleted ${key.dataId}, so it has no content to go back to.`)
    return this.publish({ key, content, type, profile: profile ?? undefined, expectedMd5 })
  }

  async #parse(input: ConfigInput, batch: ConfigInput[] = []): Promise<ParsedConfig> {
    const services = knownServicesOf(this.#env, this.#request, batch)
    const parsed = await parseConfig(input, async () => (await snapshotOf(this.#env, GATEWAY_APP)).routeSets, services)
    const omissions = await omissionWarnings(input, parsed.definition, () => this.#store.get(input.key))
    return { ...parsed, problems: [...parsed.problems, ...omissions] }
  }

  async #commit(changes: Change[]): Promise<number[]> {
    if (changes.length === 0) return []
    await migrations.requireApplied()
    const result: Commit = await hubOf(this.#env).commit(changes, this.#principal?.name ?? '')
    if ('versions' in result) return result.versions
    const { dataId, namespace } = result.key
    throw {
      absent: new Problem('not_found', `Nothing is published as ${dataId}.`),
      changed: new Problem('edit_conflict', `${dataId} has changed since it was read.`),
      too_large: new Problem(
        'body_too_large',
        `With ${dataId}, the application's routes and rules would come to more than 8 MiB.`,
      ),
      too_many: new Problem(
        'quota_exceeded',
        `The namespace ${namespace} may hold ${MAX_CONFIGS_IN_NAMESPACE} configs.`,
      ),
    }[result.refused]
  }
}

function describe(problem: Finding | undefined): string {
  return `${problem?.line ? `Line ${problem.line}: ` : ''}${problem?.message}`
}
