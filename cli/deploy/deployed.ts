import type { Account, Binding } from './account.ts'
import type { Plan } from './plan.ts'
import { listStores, type Store } from './stores.ts'

export interface DeployedWorker {
  bindings: Binding[]
  /** The patterns of its routes. */
  routes: string[]
  domains: string[]
  isOnWorkersDev: boolean | undefined
}

/** What an account has that bears on a deployment: its workers in every environment, and all stores and domains. */
export interface Deployed {
  workers: Map<string, DeployedWorker>
  stores: Store[]
  /** The worker of each custom domain. */
  domains: Map<string, string>
  /** What the token was not allowed to ask. */
  unknown: Set<string>
}

export const NOTHING_DEPLOYED: Deployed = { workers: new Map(), stores: [], domains: new Map(), unknown: new Set() }

export async function readDeployed(account: Account, { all, gateway, own }: Plan): Promise<Deployed> {
  const unknown = new Set<string>()
  const orElse =
    <Value>(what: string, value: Value) =>
    (): Value => {
      unknown.add(what)
      return value
    }
  const [names, stores, domains] = await Promise.all([
    account.workers(),
    listStores(),
    account.domains().catch(orElse('custom domains', new Map<string, string>())),
  ])
  const related = names.filter((name) => all.some(({ baseName }) => `${name}-`.startsWith(`${baseName}-`)))
  const workers = related.map(async (name): Promise<[string, DeployedWorker]> => {
    const isPublic = [gateway, ...own].some(({ config }) => config.name === name)
    const [bindings, routes, isOnWorkersDev] = await Promise.all([
      account.bindingsOf(name),
      account.routesOf(name).catch(orElse('routes', [])),
      isPublic ? account.isOnWorkersDev(name).catch(() => undefined) : undefined,
    ])
    return [
      name,
      { bindings, routes, isOnWorkersDev, domains: [...domains.keys()].filter((host) => domains.get(host) === name) },
    ]
  })
  return { workers: new Map(await Promise.all(workers)), stores, domains, unknown }
}

export function variableOf(worker: DeployedWorker | undefined, name: string): string | undefined {
  return worker?.bindings.find((binding) => binding.name === name)?.text
}

export function storeIdOf(worker: DeployedWorker | undefined, binding: string): string | undefined {
  const found = worker?.bindings.find(({ name }) => name === binding)
  return found?.database_id ?? found?.namespace_id ?? found?.id
}
