import type { Context } from 'hono'
import { DEFAULT_GROUP, DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { Problem, type ProblemCode } from '#shared/base/http/problem.ts'
import { log } from '#shared/base/runtime/log.ts'
import { boundServicesIn } from '#shared/contracts/control.ts'
import { type Reach, reachIn } from '#shared/contracts/deployment.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { type Access, requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { whyUnreachable } from '../reach.ts'
import { addressOf, DEFAULT_CLUSTER, type Instance, instanceIdOf } from './instance.ts'
import { type OwnedInstances, type RegistryObject, registryOf } from './registry-object.ts'
import type { ServiceSettings, ServiceView, VersionedService } from './service.ts'
import { MAX_INSTANCES, MAX_PERSISTENT, MAX_SERVICES, type Refusal, type ServiceManager } from './service-manager.ts'

const REFUSALS: Record<Refusal, [ProblemCode, string]> = {
  no_service: ['not_found', 'There is no such service.'],
  no_instance: ['not_found', 'The service has no such instance.'],
  service_exists: ['registry_conflict', 'The service already exists.'],
  has_instances: ['registry_conflict', 'The service still has instances.'],
  mixed_kinds: ['registry_conflict', 'A service cannot have both ephemeral and persistent instances.'],
  is_probed: [
    'registry_conflict',
    "Health can be set only for a persistent instance whose cluster's health checker is NONE.",
  ],
  full: [
    'quota_exceeded',
    `A namespace may have ${MAX_SERVICES} services and ${MAX_INSTANCES} instances, ${MAX_PERSISTENT} of them persistent.`,
  ],
}

export type ListedService = Omit<ServiceView, 'instances'> & {
  instances: (Instance & { id: string; warning?: string })[]
}

/** One namespace of the registry as one caller may use it, with the gateway's bindings among its services. */
export class Registry {
  readonly #namespace: string
  readonly #env: ControlEnv
  readonly #principal: Principal | undefined
  readonly #bound: ServiceView[]
  readonly #reach: Reach | undefined

  constructor(c: Pick<Context<{ Bindings: ControlEnv }>, 'env' | 'req'>, namespace: string) {
    this.#namespace = namespace
    this.#env = c.env
    this.#principal = principalOf(c.req.raw.headers)
    this.#bound = namespace === DEFAULT_NAMESPACE ? boundServicesIn(c.req.raw.headers).map(boundService) : []
    this.#reach = reachIn(c.req.raw.headers)
  }

  async view(key: string): Promise<ServiceView | undefined> {
    return (await this.#object('read').view(key)) ?? this.#bound.find((service) => service.key === key)
  }

  async read(keys: string[]): Promise<VersionedService[]> {
    const found: VersionedService[] = await this.#object('read').read(keys)
    return found.map(({ version, service }, index) => ({
      version,
      service: service ?? this.#bound.find(({ key }) => key === keys[index]),
    }))
  }

  async watch(watched: { key: string; version: string }[], holdMs: number): Promise<number[]> {
    return this.#object('read').watch(watched, holdMs)
  }

  async list(): Promise<ListedService[]> {
    const registered: ServiceView[] = await this.#object('read').list()
    const all = [...registered, ...this.#bound.filter(({ key }) => !registered.some((service) => service.key === key))]
    return all
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .map(({ instances, ...service }) => ({
        ...service,
        instances: instances.map((instance) => ({
          ...instance,
          id: instanceIdOf(instance),
          warning: this.#warningFor(service.key, instance),
        })),
      }))
  }

  /** Returns what the caller should be warned of. */
  async register(key: string, instance: Instance): Promise<string | undefined> {
    check(await this.#object('write').register(key, instance))
    return this.#warn(key, instance)
  }

  /** For each change, why it was refused, if it was. */
  async replaceAll(changes: OwnedInstances[]): Promise<(Problem | undefined)[]> {
    const refusals: (Refusal | undefined)[] = await this.#object('write').replaceAll(changes)
    return changes.map(({ key, instances: [first] }, index) => {
      const refusal = refusals[index]
      if (!refusal && first) this.#warn(key, first)
      return refusal && problemOf(refusal)
    })
  }

  async beatAll(beats: { key: string; ids: string[] }[]): Promise<boolean[]> {
    return this.#object('write').beatAll(beats)
  }

  async beat(key: string, id: string): Promise<Instance | undefined> {
    return this.#object('write').beat(key, id)
  }

  async adjust(key: string, id: string, changes: Parameters<ServiceManager['adjust']>[2]): Promise<Instance> {
    const result: Instance | Refusal = await this.#object('write').adjust(key, id, changes)
    if (typeof result === 'string') throw problemOf(result)
    await this.#record('instance changed', `${key} ${id}: weight ${result.weight}${result.enabled ? '' : ', drained'}`)
    return result
  }

  async setMetadata(key: string, changes: Parameters<RegistryObject['setMetadata']>[1]): Promise<string[]> {
    const ids: string[] = await this.#object('write').setMetadata(key, changes)
    if (ids.length > 0) await this.#record('instance changed', `${key}: the metadata of ${ids.length}`)
    return ids
  }

  async deregister(key: string, id: string): Promise<void> {
    await this.#object('write').deregister(key, id)
  }

  async configure(key: string, changes: Partial<ServiceSettings>, expected: 'new' | 'existing'): Promise<void> {
    check(await this.#object('write').configure(key, changes, expected))
    await this.#record('service configured', key)
  }

  async remove(key: string): Promise<void> {
    check(await this.#object('write').remove(key))
    await this.#record('service removed', key)
  }

  #record(action: string, subject: string): Promise<void> {
    return recordChange(this.#env, {
      actor: this.#principal?.name ?? '',
      action,
      subject: `${this.#namespace}/${subject}`,
    })
  }

  #object(access: Access): DurableObjectStub<RegistryObject> {
    requireScope(this.#principal, 'registry', access, this.#namespace)
    return registryOf(this.#env, this.#namespace)
  }

  #warn(key: string, instance: Instance): string | undefined {
    const warning = this.#warningFor(key, instance)
    if (warning)
      log('instance_warning', { namespace: this.#namespace, service: key, instance: instanceIdOf(instance), warning })
    return warning
  }

  #warningFor(key: string, instance: Instance): string | undefined {
    const isShadowed = !instance.metadata.binding && this.#bound.some((service) => service.key === key)
    if (isShadowed)
      return 'The gateway has a binding of this name. Routes to lb:// reach that, unless the client settings of the service have "source": "registry".'
    const address = addressOf(instance)
    return 'url' in address ? whyUnreachable(address.url, this.#reach) : undefined
  }
}

/** The refusal is its cause, since Nacos's v2 API has a code for each. */
export function problemOf(refusal: Refusal): Problem {
  return new Problem(...REFUSALS[refusal], { cause: refusal })
}

function check(refusal: Refusal | undefined): void {
  if (refusal) throw problemOf(refusal)
}

/** `.invalid` never resolves, so a client outside Workers fails plainly if it tries this address. */
function boundService(name: string): ServiceView {
  const instance = {
    ip: `${name}.binding.invalid`,
    port: 0,
    cluster: DEFAULT_CLUSTER,
    weight: 1,
    healthy: true,
    enabled: true,
    ephemeral: false,
    metadata: { binding: name },
  }
  return {
    key: `${DEFAULT_GROUP}@@${name}`,
    protectThreshold: 0,
    metadata: {},
    checkers: {},
    isDeclared: true,
    instances: [instance],
  }
}
