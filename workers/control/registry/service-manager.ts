import { type Instance, instanceIdOf, timingOf } from './instance.ts'
import { type Liveness, livenessOf, type ServiceSettings, type ServiceView } from './service.ts'

export const MAX_SERVICES = 1000
export const MAX_INSTANCES = 5000
export const MAX_PERSISTENT = 100

const EMPTY_SERVICE_KEPT_MS = 10 * 60_000

/** The part of a Durable Object's storage that is used. */
export type RegistryStorage = Pick<SyncKvStorage, 'list' | 'put' | 'delete'>

export type Refusal =
  'no_service' | 'no_instance' | 'service_exists' | 'has_instances' | 'mixed_kinds' | 'is_probed' | 'full'

interface Registration {
  instance: Instance
  lastBeatAt: number
  /** The connection to a bridge that registered it, if one did. */
  owner?: string
}

type StoredRegistration = Omit<Registration, 'lastBeatAt'> & { key: string }

interface Service {
  settings: ServiceSettings
  registrations: Map<string, Registration>
  lastUsedAt: number
  /** The count of all changes at its last one. */
  revision: number
}

/** One namespace's services. What is registered is stored; when each instance last beat is only remembered. */
export class ServiceManager {
  readonly #storage: RegistryStorage
  readonly #services = new Map<string, Service>()
  readonly #onChange: () => void
  #revision = 0

  constructor(storage: RegistryStorage, now: number, onChange: () => void = () => {}) {
    this.#storage = storage
    this.#onChange = onChange
    for (const [name, settings] of storage.list<ServiceSettings>({ prefix: 'service/' })) {
      this.#services.set(name.slice('service/'.length), {
        settings,
        registrations: new Map(),
        lastUsedAt: now,
        revision: 0,
      })
    }
    for (const [, { key, instance, owner }] of storage.list<StoredRegistration>({ prefix: 'instance/' })) {
      // Its beats were lost with the memory of the object's last run, so its silence counts from now, or from where it had got to.
      const lastBeatAt = instance.healthy ? now : now - timingFor({ instance, owner }).unhealthyMs
      this.#services.get(key)?.registrations.set(instanceIdOf(instance), { instance, lastBeatAt, owner })
    }
  }

  get keys(): string[] {
    return [...this.#services.keys()].sort()
  }

  /** Whether anything is left for a sweep to do. */
  get needsSweeping(): boolean {
    return this.#services.values().some(({ registrations, settings }) => registrations.size > 0 || !settings.isDeclared)
  }

  view(key: string, now: number): ServiceView | undefined {
    const service = this.#services.get(key)
    if (!service) return undefined
    const instances = [...service.registrations.values()].flatMap((registration) => {
      const liveness = livenessAt(registration, now)
      return liveness === 'expired' ? [] : [{ ...registration.instance, healthy: liveness === 'healthy' }]
    })
    return { key, ...service.settings, instances }
  }

  revisionOf(key: string): number | undefined {
    return this.#services.get(key)?.revision
  }

  register(key: string, instance: Instance, now: number, owner?: string): Refusal | undefined {
    const id = instanceIdOf(instance)
    const registrations = this.#services.get(key)?.registrations
    if (
      registrations
        ?.entries()
        .some(([otherId, other]) => otherId !== id && other.instance.ephemeral !== instance.ephemeral)
    )
      return 'mixed_kinds'
    if (registrations?.get(id)?.instance.ephemeral !== instance.ephemeral && this.#isFull(instance)) return 'full'
    const refusal = registrations ? undefined : this.configure(key, {}, now)
    if (!refusal) this.#save(key, { instance, lastBeatAt: now, owner })
    return refusal
  }

  /** Makes these the owner's instances of the service. One that another has registered since is no longer the owner's to remove. */
  replace(key: string, owner: string, instances: Instance[], now: number): Refusal | undefined {
    const before = new Map(this.#services.get(key)?.registrations)
    const ids = new Set(instances.map(instanceIdOf))
    for (const instance of instances) {
      const refusal = this.register(key, instance, now, owner)
      if (!refusal) continue
      for (const id of ids) if (!before.has(id)) this.deregister(key, id, now)
      return refusal
    }
    for (const [id, registration] of before)
      if (registration.owner === owner && !ids.has(id)) this.deregister(key, id, now)
    return undefined
  }

  /** Undefined if the instance is not known. It writes only if the instance was unhealthy. */
  beat(key: string, id: string, now: number): Instance | undefined {
    const registration = this.#live(key, id, now)
    if (!registration) return undefined
    // A watcher may have read it as unhealthy before a sweep stored that.
    if (registration.instance.ephemeral && livenessAt(registration, now) === 'unhealthy') this.#touch(key)
    registration.lastBeatAt = now
    if (registration.instance.ephemeral && !registration.instance.healthy) this.adjust(key, id, { healthy: true }, now)
    return registration.instance
  }

  adjust(
    key: string,
    id: string,
    changes: Partial<Pick<Instance, 'weight' | 'enabled' | 'healthy' | 'metadata'>>,
    now: number,
  ): Instance | Refusal {
    const registration = this.#live(key, id, now)
    if (!registration) return this.#services.has(key) ? 'no_instance' : 'no_service'
    registration.instance = {
      ...registration.instance,
      ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
    }
    this.#save(key, registration)
    return registration.instance
  }

  deregister(key: string, id: string, now: number): void {
    const service = this.#services.get(key)
    if (!service?.registrations.delete(id)) return
    service.lastUsedAt = now
    this.#storage.delete(`instance/${key}#${id}`)
    this.#touch(key)
  }

  /** Makes the service if there is none. */
  configure(key: string, changes: Partial<ServiceSettings>, now: number): Refusal | undefined {
    if (!this.#services.has(key) && this.#services.size >= MAX_SERVICES) return 'full'
    const blank = {
      settings: { protectThreshold: 0, metadata: {}, checkers: {}, isDeclared: false },
      registrations: new Map(),
      lastUsedAt: now,
      revision: 0,
    }
    const service: Service = this.#services.get(key) ?? blank
    service.settings = {
      ...service.settings,
      ...changes,
      checkers: { ...service.settings.checkers, ...changes.checkers },
    }
    this.#services.set(key, service)
    this.#storage.put(`service/${key}`, service.settings)
    this.#touch(key)
    return undefined
  }

  remove(key: string, now: number): Refusal | undefined {
    this.sweep(now)
    const service = this.#services.get(key)
    if (!service || service.registrations.size > 0) return service ? 'has_instances' : 'no_service'
    this.#forget(key)
    return undefined
  }

  /** Stores what silence has changed, so that a restart does not revive expired instances. */
  sweep(now: number): void {
    for (const [key, service] of this.#services) {
      for (const [id, registration] of service.registrations) {
        const liveness = livenessAt(registration, now)
        if (liveness === 'expired') this.deregister(key, id, now)
        else if (liveness === 'unhealthy' && registration.instance.healthy)
          this.adjust(key, id, { healthy: false }, now)
      }
      if (
        service.registrations.size === 0 &&
        !service.settings.isDeclared &&
        now - service.lastUsedAt > EMPTY_SERVICE_KEPT_MS
      )
        this.#forget(key)
    }
  }

  #live(key: string, id: string, now: number): Registration | undefined {
    const registration = this.#services.get(key)?.registrations.get(id)
    return registration && livenessAt(registration, now) !== 'expired' ? registration : undefined
  }

  #save(key: string, registration: Registration): void {
    const id = instanceIdOf(registration.instance)
    this.#services.get(key)?.registrations.set(id, registration)
    const { instance, owner } = registration
    this.#storage.put<StoredRegistration>(`instance/${key}#${id}`, { key, instance, ...(owner && { owner }) })
    this.#touch(key)
  }

  #touch(key: string): void {
    const service = this.#services.get(key)
    if (service) service.revision = ++this.#revision
    this.#onChange()
  }

  #forget(key: string): void {
    this.#services.delete(key)
    this.#storage.delete(`service/${key}`)
    this.#onChange()
  }

  #isFull({ ephemeral }: Instance): boolean {
    let [all, persistent] = [0, 0]
    for (const { registrations } of this.#services.values()) {
      all += registrations.size
      if (registrations.values().next().value?.instance.ephemeral === false) persistent += registrations.size
    }
    return all >= MAX_INSTANCES || (!ephemeral && persistent >= MAX_PERSISTENT)
  }
}

/** A bridge beats at its own pace, so the times in an instance's metadata do not apply to it. */
function timingFor({ instance, owner }: Omit<Registration, 'lastBeatAt'>): ReturnType<typeof timingOf> {
  return timingOf(owner ? { metadata: {} } : instance)
}

function livenessAt(registration: Registration, now: number): Liveness {
  return livenessOf(registration.instance, registration.lastBeatAt, now, timingFor(registration))
}
