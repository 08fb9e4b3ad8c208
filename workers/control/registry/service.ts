import type { Endpoint } from '#shared/balancing/endpoint.ts'
import { addressOf, type Instance, instanceIdOf, timingOf } from './instance.ts'

export interface HealthChecker {
  type: 'HTTP' | 'NONE'
  path?: string
}

export interface ServiceSettings {
  protectThreshold: number
  metadata: Record<string, string>
  /** By cluster. */
  checkers: Record<string, HealthChecker>
  /** Made by an operator. Any other is forgotten some time after its last instance has gone. */
  isDeclared: boolean
}

export interface ServiceView extends ServiceSettings {
  key: string
  instances: Instance[]
}

/** A service as a watcher reads it. The version changes whenever the service may have. */
export interface VersionedService {
  version: string
  service?: ServiceView
}

export type Liveness = 'healthy' | 'unhealthy' | 'expired'

export function livenessOf(instance: Instance, lastBeatAt: number, now: number, timing = timingOf(instance)): Liveness {
  // A persistent instance never beats, so its silence means nothing.
  const silentMs = instance.ephemeral ? now - lastBeatAt : 0
  const { unhealthyMs, removeMs } = timing
  if (silentMs > removeMs) return 'expired'
  return instance.healthy && silentMs <= unhealthyMs ? 'healthy' : 'unhealthy'
}

/**
 * The instances that callers are told of. When too few are healthy, all are called healthy: the rest would
 * otherwise be crushed by the load, and the likelier fault is in how we hear of them.
 */
export function listed(
  { instances, protectThreshold }: ServiceView,
  clusters: string[] = [],
): { instances: Instance[]; isProtected: boolean } {
  const enabled = instances.filter(
    ({ enabled, cluster }) => enabled && (clusters.length === 0 || clusters.includes(cluster)),
  )
  const healthy = enabled.filter((instance) => instance.healthy).length
  const isProtected = protectThreshold > 0 && healthy < enabled.length && healthy / enabled.length <= protectThreshold
  return { instances: isProtected ? enabled.map((instance) => ({ ...instance, healthy: true })) : enabled, isProtected }
}

export function endpointsOf(service: ServiceView): Endpoint[] {
  return listed(service)
    .instances.filter(({ healthy, weight }) => healthy && weight > 0)
    .map((instance) => ({
      id: instanceIdOf(instance),
      weight: instance.weight,
      zone: instance.metadata.zone ?? instance.cluster,
      address: addressOf(instance),
    }))
}
