import { DurableObject } from 'cloudflare:workers'
import type { Endpoint } from '#shared/balancing/endpoint.ts'
import { DEFAULT_GROUP, DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { Signal } from '#shared/base/runtime/signal.ts'
import { nearData } from '#shared/sdk/deployment/placement.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'
import { hubOf } from '../configs/hub.ts'
import { type Instance, instanceIdOf } from './instance.ts'
import { probe, probeUrlOf } from './probe.ts'
import { endpointsOf, type ServiceSettings, type ServiceView, type VersionedService } from './service.ts'
import { type Refusal, ServiceManager } from './service-manager.ts'

/** Under the 10 s after which an idle object loses its memory, and with it the beats. */
const SWEEP_EVERY_MS = 5000

/** A worker may wait on six connections at once. A seventh would spend its timeout in the queue. */
const PROBES_AT_ONCE = 6

const MAX_WATCHERS = 10_000

/** All of a service's instances that one connection to a bridge has registered. */
export interface OwnedInstances {
  key: string
  owner: string
  instances: Instance[]
}

export function registryOf(env: ControlEnv, namespace: string): DurableObjectStub<RegistryObject> {
  return nearData(env.REGISTRY, deployment).getByName(namespace)
}

/** One namespace of the registry. */
export class RegistryObject extends DurableObject<ControlEnv> {
  readonly #changes = new Signal()
  readonly #manager = new ServiceManager(this.ctx.storage.kv, Date.now(), () => this.#changes.notify())
  /** Part of each version, since revisions start again with the object. */
  readonly #life = crypto.randomUUID().slice(0, 8)
  /** One failed probe may be chance. The second in a row counts. */
  #failedOnce = new Set<string>()
  #announced: string | undefined

  view(key: string): ServiceView | undefined {
    return this.#manager.view(key, Date.now())
  }

  list(): ServiceView[] {
    return this.#manager.keys.flatMap((key) => this.view(key) ?? [])
  }

  read(keys: string[]): VersionedService[] {
    return keys.map((key) => ({ version: this.#versionOf(key), service: this.view(key) }))
  }

  /** The places of the watched services that have another version, as soon as any does. Empty if none has within `holdMs`. */
  async watch(watched: { key: string; version: string }[], holdMs: number): Promise<number[]> {
    const until = Date.now() + (this.#changes.waiting < MAX_WATCHERS ? holdMs : 0)
    for (;;) {
      const changed = watched.flatMap(({ key, version }, index) => (version === this.#versionOf(key) ? [] : [index]))
      if (changed.length > 0 || Date.now() >= until) return changed
      await this.#changes.wait(until - Date.now())
    }
  }

  endpoints(key: string): Endpoint[] {
    const service = this.view(key)
    return service ? endpointsOf(service) : []
  }

  beat(key: string, id: string): Instance | undefined {
    return this.#manager.beat(key, id, Date.now())
  }

  /** For each, whether all of its instances are known. */
  beatAll(beats: { key: string; ids: string[] }[]): boolean[] {
    return beats.map(({ key, ids }) => ids.filter((id) => !this.beat(key, id)).length === 0)
  }

  replaceAll(changes: OwnedInstances[]): Promise<(Refusal | undefined)[]> {
    return this.#changed(
      changes.map(({ key, owner, instances }) => this.#manager.replace(key, owner, instances, Date.now())),
    )
  }

  register(key: string, instance: Instance): Promise<Refusal | undefined> {
    return this.#changed(this.#manager.register(key, instance, Date.now()))
  }

  adjust(key: string, id: string, changes: Parameters<ServiceManager['adjust']>[2]): Instance | Refusal {
    const service = this.view(key)
    const instance = service?.instances.find((each) => instanceIdOf(each) === id)
    if (changes.healthy !== undefined && service && instance && (instance.ephemeral || probeUrlOf(service, instance)))
      return 'is_probed'
    return this.#manager.adjust(key, id, changes, Date.now())
  }

  /** Returns the ids of those that it found. */
  setMetadata(key: string, changes: { id: string; metadata: Instance['metadata'] }[]): string[] {
    return changes
      .filter(({ id, metadata }) => typeof this.#manager.adjust(key, id, { metadata }, Date.now()) !== 'string')
      .map(({ id }) => id)
  }

  deregister(key: string, id: string): void {
    this.#manager.deregister(key, id, Date.now())
  }

  async configure(
    key: string,
    changes: Partial<ServiceSettings>,
    expected: 'new' | 'existing',
  ): Promise<Refusal | undefined> {
    if (!!this.view(key) !== (expected === 'existing')) return expected === 'new' ? 'service_exists' : 'no_service'
    return this.#changed(this.#manager.configure(key, { ...changes, isDeclared: true }, Date.now()))
  }

  remove(key: string): Promise<Refusal | undefined> {
    return this.#changed(this.#manager.remove(key, Date.now()))
  }

  override async alarm(): Promise<void> {
    this.#manager.sweep(Date.now())
    await this.#probeAll()
    const isAnnounced = await this.#announce()
    if (this.#manager.needsSweeping || !isAnnounced) await this.ctx.storage.setAlarm(Date.now() + SWEEP_EVERY_MS)
    else if (this.#manager.keys.length === 0) await this.ctx.storage.deleteAll()
  }

  #versionOf(key: string): string {
    const revision = this.#manager.revisionOf(key)
    return revision === undefined ? '' : `${this.#life}.${revision}`
  }

  async #changed<Result>(result: Result): Promise<Result> {
    if ((await this.ctx.storage.getAlarm()) === null) await this.ctx.storage.setAlarm(Date.now() + SWEEP_EVERY_MS)
    void this.#announce()
    return result
  }

  /** Tells the hub which services a discovery locator can route to. If that fails, the next sweep tries again. */
  async #announce(): Promise<boolean> {
    const prefix = `${DEFAULT_GROUP}@@`
    const names = this.#manager.keys
      .flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []))
      .filter((name) => /^[A-Za-z\d.-]+$/.test(name))
    if (this.ctx.id.name !== DEFAULT_NAMESPACE || `${names}` === this.#announced) return true
    try {
      await hubOf(this.env).setRegisteredServices(names)
      this.#announced = `${names}`
      return true
    } catch (error) {
      logFailure('services_not_announced', error)
      return false
    }
  }

  async #probeAll(): Promise<void> {
    const due = this.list().flatMap((service) =>
      service.instances.flatMap((instance) => {
        const target = probeUrlOf(service, instance)
        return target ? [{ key: service.key, instance, target }] : []
      }),
    )
    const failed = new Set<string>()
    const work = async (): Promise<void> => {
      for (let next = due.pop(); next; next = due.pop()) {
        const { key, instance, target } = next
        const id = instanceIdOf(instance)
        const healthy = await probe(target)
        if (!healthy) failed.add(`${key}#${id}`)
        if (healthy !== instance.healthy && (healthy || this.#failedOnce.has(`${key}#${id}`)))
          this.#manager.adjust(key, id, { healthy }, Date.now())
      }
    }
    await Promise.all(Array.from({ length: PROBES_AT_ONCE }, work))
    this.#failedOnce = failed
  }
}
