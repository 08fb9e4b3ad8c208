import { relative } from 'node:path'
import type { Planned } from './configs.ts'
import { type Deployed, storeIdOf, variableOf } from './deployed.ts'
import type { Plan } from './plan.ts'
import { storeNamed, storesOf } from './stores.ts'

/**
 * Gives a deployment what it has already, and nothing that a file names for another. The ids, routes and hosts at the
 * top of a wrangler.toml belong to the deployment without `--env`. Returns what the user should be told.
 */
export function separate({ env, all, own, settings }: Plan, deployed: Deployed): string[] {
  const notes = all.flatMap((planned) => {
    const leftOut = env ? dropWhatIsOthers(planned, deployed, !!settings.platformHost) : []
    keepStores(planned, deployed)
    return leftOut.length > 0
      ? `${relative('.', planned.path)}: not used for ${env}: ${leftOut.join(', ')}. Give it its own under [env.${env}].`
      : []
  })
  // An own worker believes the gateway's identity header, so it gets no public address by default.
  for (const { config } of own) config.workers_dev ??= deployed.workers.get(config.name)?.isOnWorkersDev ?? false
  return notes
}

/** Wrangler detaches every custom domain that a config with some does not list, such as one added in the dashboard. */
export function keepDomains({ all }: Plan, deployed: Deployed): void {
  for (const { config } of all.filter(({ config }) => config.routes.some((route) => route.custom_domain))) {
    const attached = deployed.workers.get(config.name)?.domains ?? []
    const unlisted = attached.filter((host) => !config.routes.some(({ pattern }) => pattern === host))
    config.routes.push(...unlisted.map((pattern) => ({ pattern, custom_domain: true })))
  }
}

function dropWhatIsOthers({ config, chosen }: Planned, { workers }: Deployed, hasPlatformHost: boolean): string[] {
  const worker = workers.get(config.name)
  const leftOut: string[] = []
  for (const store of storesOf(config)) {
    if (!store.id || chosen.has(store.binding)) continue
    if (store.id !== storeIdOf(worker, store.binding)) leftOut.push(`the id of ${store.binding}`)
    store.id = undefined
  }
  if (!chosen.has('routes') && config.routes.length > 0) {
    const isAttached = ({ pattern }: { pattern: string }): boolean =>
      [...(worker?.routes ?? []), ...(worker?.domains ?? [])].includes(pattern)
    leftOut.push(...config.routes.flatMap((route) => (isAttached(route) ? [] : `the route ${route.pattern}`)))
    config.routes = config.routes.filter(isAttached)
    // The file's choice went with its routes.
    if (config.routes.length === 0 && !chosen.has('workers_dev')) config.workers_dev = worker?.isOnWorkersDev
  }
  if ('PLATFORM_HOST' in config.vars && !chosen.has('PLATFORM_HOST') && !hasPlatformHost) {
    const current = variableOf(worker, 'PLATFORM_HOST') ?? ''
    if (config.vars.PLATFORM_HOST && config.vars.PLATFORM_HOST !== current) leftOut.push('PLATFORM_HOST')
    config.vars.PLATFORM_HOST = current
  }
  if (!chosen.has('vpc_networks')) {
    const isBound = ({ binding }: { binding: string }): boolean =>
      !!worker?.bindings.some(({ name }) => name === binding)
    leftOut.push(
      ...config.vpc_networks.flatMap((network) => (isBound(network) ? [] : `the network ${network.binding}`)),
    )
    config.vpc_networks = config.vpc_networks.filter(isBound)
  }
  return leftOut
}

/** A binding without an id stays with the store that it has, or else takes the one of its name. */
function keepStores({ config, chosen }: Planned, { workers, stores }: Deployed): void {
  for (const store of storesOf(config)) {
    const currentId = chosen.has(store.binding) ? undefined : storeIdOf(workers.get(config.name), store.binding)
    store.id ??= (stores.find(({ id }) => id === currentId) ?? storeNamed(stores, store))?.id
  }
}
