import { DEFAULT_CLUSTER, type Instance, instanceIdOf } from '../registry/instance.ts'

/** An instance as Nacos lists it. */
export type Host = Omit<Instance, 'cluster'> & { instanceId: string; clusterName: string; serviceName: string }

/** Stands in an empty list for clients that mishandle one. No client chooses it for a call. */
export const PLACEHOLDER: Instance = {
  ip: 'none.invalid',
  port: 0,
  cluster: DEFAULT_CLUSTER,
  weight: 0,
  healthy: false,
  enabled: false,
  ephemeral: true,
  metadata: {},
}

export function needsPlaceholder(subscriber: string | undefined, serviceExists: boolean): boolean {
  // This is the Node client. It throws an empty list away, and would go on calling the last instance for good.
  if (subscriber === 'Nacos-Java-Client:v1.0.0') return serviceExists
  // Java's counts an empty list as a failure, and doubles the time to its next poll, up to a minute.
  return !!subscriber?.startsWith('Nacos-Java-Client:v1.4.')
}

export function hostOf(serviceName: string, instance: Instance): Host {
  const { cluster: clusterName, ...fields } = instance
  return { instanceId: `${instanceIdOf(instance)}#${serviceName}`, ...fields, clusterName, serviceName }
}
