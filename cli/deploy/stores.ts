import * as z from 'zod'
import type { Config } from './configs.ts'
import type { Settings } from './settings.ts'
import { wrangler, wranglerJson } from './wrangler.ts'

const CREATE = { database: ['d1', 'create'], 'KV namespace': ['kv', 'namespace', 'create'] }

/** A D1 database or a KV namespace of an account. */
export interface Store {
  kind: keyof typeof CREATE
  name: string
  id: string
  jurisdiction?: string | null
}

/** A config's binding to a store. Setting `id` changes the config. */
export interface StoreBinding extends Pick<Store, 'kind' | 'name'> {
  binding: string
  id: string | undefined
}

export function storesOf(config: Config): StoreBinding[] {
  const bindingTo = <Key extends string>(
    entry: { binding: string } & { [_ in Key]?: string },
    key: Key,
    store: Pick<Store, 'kind' | 'name'>,
  ): StoreBinding => ({
    ...store,
    binding: entry.binding,
    get id(): string | undefined {
      return entry[key]
    },
    set id(id) {
      Object.assign(entry, { [key]: id })
    },
  })
  // As wrangler itself would name it.
  const titleOf = (binding: string): string => `${config.name}-${binding.toLowerCase().replaceAll('_', '-')}`
  return [
    ...config.d1_databases.map((each) =>
      bindingTo(each, 'database_id', { kind: 'database', name: each.database_name }),
    ),
    ...config.kv_namespaces.map((each) => bindingTo(each, 'id', { kind: 'KV namespace', name: titleOf(each.binding) })),
  ]
}

export async function listStores(): Promise<Store[]> {
  const jurisdiction = z.string().nullish()
  const [databases, namespaces] = await Promise.all([
    wranglerJson(z.array(z.object({ name: z.string(), uuid: z.string(), jurisdiction })), 'd1', 'list', '--json'),
    wranglerJson(z.array(z.object({ title: z.string(), id: z.string() })), 'kv', 'namespace', 'list'),
  ])
  return [
    ...databases.map(({ uuid: id, ...rest }): Store => ({ kind: 'database', id, ...rest })),
    ...namespaces.map(({ title: name, id }): Store => ({ kind: 'KV namespace', id, name })),
  ]
}

export function storeNamed(stores: Store[], { kind, name }: StoreBinding): Store | undefined {
  return stores.find((store) => store.kind === kind && store.name === name)
}

/** Creates those that have no id yet, and writes their ids into the configs. */
export async function createStores(
  configs: Config[],
  { location, jurisdiction }: Settings,
  report: (message: string) => void,
): Promise<void> {
  const missing = configs.flatMap(storesOf).filter(({ id }) => !id)
  // Two workers of the user's may name one database.
  for (const { kind, name } of new Map(missing.map((store) => [store.kind + store.name, store])).values()) {
    report(`Creating ${name}`)
    const near = kind === 'database' && location ? ['--location', location] : []
    await wrangler(...CREATE[kind], name, ...near, ...(jurisdiction ? ['--jurisdiction', jurisdiction] : []))
  }
  const stores = missing.length > 0 ? await listStores() : []
  for (const store of missing) store.id = storeNamed(stores, store)?.id
}
