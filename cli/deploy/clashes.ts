import { relative } from 'node:path'
import type { Account } from './account.ts'
import { type Deployed, storeIdOf, variableOf } from './deployed.ts'
import { covers, type Plan } from './plan.ts'
import { storeNamed, storesOf } from './stores.ts'

/** An own worker's resources that we cannot make a second of. */
const OTHER_RESOURCES = [
  'r2_buckets',
  'queues',
  'hyperdrive',
  'vectorize',
  'workflows',
  'pipelines',
  'analytics_engine_datasets',
  'dispatch_namespaces',
  'vpc_services',
]

/** Why a deployment must not go ahead: it would take or share what is another's, or move what cannot move. */
export function findClashes(plan: Plan, deployed: Deployed): string[] {
  return [
    ...sharedStores(plan, deployed),
    ...sharedResources(plan, deployed),
    ...takenHosts(plan, deployed),
    ...movedData(plan, deployed),
  ]
}

/** What only the account can say of the deployment's addresses. */
export async function findAddressFaults({ all }: Plan, deployed: Deployed, account: Account): Promise<string[]> {
  const faults: string[] = []
  const onWorkersDev = all.find(({ config }) => config.workers_dev ?? config.routes.length === 0)
  if (onWorkersDev && !(await account.hasSubdomain()))
    faults.push(
      `This account has no workers.dev subdomain, so ${onWorkersDev.config.name} would have no address. ` +
        `Pass --domain <host>, or choose a subdomain at https://dash.cloudflare.com/${account.id}/workers/onboarding`,
    )
  for (const { config } of all) {
    const added = config.routes.flatMap(({ pattern, custom_domain }) =>
      custom_domain && !deployed.domains.has(pattern) ? pattern : [],
    )
    // Cloudflare may refuse to say for a worker that does not exist yet.
    const inDns =
      added.length > 0
        ? await account.hostsInDns(config.name, added).catch(() => deployed.unknown.add('DNS records') && [])
        : []
    faults.push(...inDns.map((host) => `${host} has a DNS record that leads elsewhere. Delete that record first.`))
  }
  return faults
}

function* sharedStores({ env, all }: Plan, { workers, stores }: Deployed): Generator<string> {
  const others = [...workers].filter(([name]) => !all.some(({ config }) => config.name === name))
  for (const { config, chosen, path } of all) {
    for (const store of storesOf(config)) {
      const [other] = others.find(([, worker]) => store.id && storeIdOf(worker, store.binding) === store.id) ?? []
      const isOwn =
        storeNamed(stores, store)?.id === store.id ||
        (!env && storeIdOf(workers.get(config.name), store.binding) === store.id)
      if (!other || isOwn || chosen.has(store.binding)) continue
      const remedy = env
        ? `Give ${store.binding} an id under [env.${env}] in ${relative('.', path)}: a new store's to part them, or this one to share it.`
        : `Pass that deployment's --env, or take the id out of ${relative('.', path)}.`
      yield `${config.name} would share the ${store.kind} ${store.id} with ${other}. ${remedy}`
    }
  }
}

function* sharedResources({ env, own }: Plan, { workers }: Deployed): Generator<string> {
  for (const { config, chosen, path } of own.filter(({ config }) => env && !workers.has(config.name)))
    for (const key of OTHER_RESOURCES.filter((each) => each in config && !chosen.has(each)))
      yield `${config.name} would share its ${key} with other environments. Set ${key} under [env.${env}] in ${relative('.', path)}.`
}

function* takenHosts({ env, all, gateway }: Plan, { workers, domains }: Deployed): Generator<string> {
  for (const { config } of all) {
    const others = [...workers].filter(([name]) => name !== config.name)
    for (const { pattern, custom_domain } of config.routes) {
      // A custom domain stands behind the routes of its host, so it would take over whatever those pass on.
      const [routed] =
        others.find(([, { routes }]) =>
          routes.some((each) => each === pattern || (custom_domain && covers(each, pattern))),
        ) ?? []
      const holder = domains.get(custom_domain ? pattern : pattern.replace(/\/\*$/, '')) ?? routed
      if (holder && holder !== config.name)
        yield `${pattern} is served by the worker ${holder}. Choose another, or detach it there first.`
    }
  }
  const { name, vars, routes } = gateway.config
  const host = vars.PLATFORM_HOST
  if (
    !env ||
    !host ||
    routes.some(({ pattern }) => covers(pattern, `${host}`)) ||
    workers.get(name)?.domains.includes(`${host}`)
  )
    return
  const [other] =
    [...workers].find(([each, worker]) => each !== name && variableOf(worker, 'PLATFORM_HOST') === host) ?? []
  if (other) yield `${host} is the platform host of ${other}. Give ${env} its own with --platform-host.`
}

function* movedData({ settings: { jurisdiction }, ours }: Plan, { workers, stores }: Deployed): Generator<string> {
  const control = workers.get(ours.get('control')?.config.name ?? '')
  const current = variableOf(control, 'BREAKWATER_JURISDICTION')
  const ids = [...ours.values()].flatMap(({ config }) => config.d1_databases.map(({ database_id }) => database_id))
  const outside = jurisdiction && stores.find((store) => ids.includes(store.id) && store.jurisdiction !== jurisdiction)
  if (control && current !== jurisdiction)
    yield current
      ? `This deployment is in the jurisdiction ${current}, which cannot be changed. Pass --jurisdiction ${current}.`
      : 'This deployment was made without a jurisdiction, and cannot be given one. Deploy a new environment with --env.'
  else if (outside)
    yield `The database ${outside.name} is not in the jurisdiction ${jurisdiction}, and cannot be moved there.`
}
