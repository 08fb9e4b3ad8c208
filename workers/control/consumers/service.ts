import { dependingOn } from '#shared/base/http/failure.ts'
import { found } from '#shared/base/http/problem.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import type { Quota } from '#shared/identity/outside-callers.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { hubOf } from '../configs/hub.ts'
import { metricsOf } from '../metrics/metrics-object.ts'
import type { DayOfUsage } from '../metrics/usage.ts'
import type { NewConsumer, Rotation } from './fields.ts'
import { ConsumerStore, type ConsumerSummary, type WithKey } from './store.ts'

export type WithUsage = ConsumerSummary & { usage: Omit<DayOfUsage, 'consumer'>[] }

/** Consumers as one operator may manage them. The admin API and the console both come through here. */
export class ConsumerService {
  readonly #env: ControlEnv
  readonly #by: Principal
  readonly #store: ConsumerStore

  constructor(env: ControlEnv, by: Principal) {
    this.#env = env
    this.#by = by
    this.#store = new ConsumerStore(env.CONTROL_DB)
  }

  /** Each with today's usage alone. */
  async list(): Promise<WithUsage[]> {
    const [all, usage] = await Promise.all([this.#store.list(), metricsOf(this.#env, GATEWAY_APP).usageToday()])
    const today = Map.groupBy(usage, ({ consumer }) => consumer)
    return all.map((consumer) => withUsage(consumer, today.get(consumer.name) ?? []))
  }

  async get(idOrName: string): Promise<WithUsage> {
    const consumer = await this.#store.get(idOrName)
    return withUsage(consumer, await metricsOf(this.#env, GATEWAY_APP).usageOf(consumer.name))
  }

  create(wanted: NewConsumer): Promise<WithKey> {
    return this.#change('consumer created', wanted.name, () => this.#store.create(wanted, Date.now()))
  }

  async rotate(idOrName: string, wanted: Rotation): Promise<WithKey> {
    const consumer = await this.#store.get(idOrName)
    return this.#change('key rotated', consumer.name, () => this.#store.rotate(consumer, wanted, Date.now()))
  }

  async setQuota(idOrName: string, quota: Quota | null): Promise<ConsumerSummary> {
    const consumer = await this.#store.get(idOrName)
    await this.#change('quota changed', consumer.name, () => this.#store.setQuota(consumer.id, quota))
    return { ...consumer, quota }
  }

  async revoke(idOrName: string, keyId: string): Promise<ConsumerSummary> {
    const consumer = await this.#store.get(idOrName)
    const key = found(
      consumer.keys.find(({ id }) => id === keyId),
      'key',
    )
    await this.#change('key revoked', `${consumer.name} (…${key.hint})`, () => this.#store.revoke(keyId))
    return { ...consumer, keys: consumer.keys.filter((each) => each !== key) }
  }

  async remove(idOrName: string): Promise<ConsumerSummary> {
    const consumer = await this.#store.get(idOrName)
    await this.#change('consumer deleted', consumer.name, () => this.#store.remove(consumer.id))
    return { ...consumer, keys: [] }
  }

  async #change<Result>(action: string, subject: string, write: () => Promise<Result>): Promise<Result> {
    const { name: actor } = requireScope(this.#by, 'admin', 'write')
    try {
      const result = await write()
      await recordChange(this.#env, { actor, action, subject })
      return result
    } finally {
      // A write that failed may still have landed.
      await dependingOn('control', async () => hubOf(this.#env).apiKeysChanged())
    }
  }
}

function withUsage(consumer: ConsumerSummary, days: DayOfUsage[]): WithUsage {
  return { ...consumer, usage: days.map(({ consumer: _name, ...day }) => day) }
}
