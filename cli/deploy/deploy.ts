import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import * as z from 'zod'
import { randomSecret } from '#shared/identity/secrets.ts'
import { CliError } from '../errors.ts'
import { ownWorkerAt } from '../own-workers.ts'
import { configPathOf, WORKERS } from '../workers.ts'
import { type Config, configFor, saveConfig } from './configs.ts'
import { inviteFirstOperator } from './first-operator.ts'
import { wrangler, wranglerList } from './wrangler.ts'

export interface DeployOptions {
  env?: string
  origin?: string
  worker?: string[]
  dryRun?: boolean
  json?: boolean
}

const progress = console.error

/** It keeps no state: each step looks at what is there, so running it again resumes after any failure. */
export async function deploy({ env, origin, worker = [], dryRun, json }: DeployOptions): Promise<void> {
  if (env !== undefined && !/^[a-z\d][a-z\d-]{0,19}$/.test(env))
    throw new CliError('--env must be up to 20 lower-case letters, digits and hyphens.')
  const own = worker.map(ownWorkerAt)
  const inner = WORKERS.filter((name) => name !== 'gateway').map((name) => configFor(configPathOf(name), env))
  const configs = [
    ...inner,
    ...own.map(({ configPath }) => configFor(configPath, env)),
    configFor(configPathOf('gateway'), env, own),
  ]
  const workers = configs.map(({ name }) => name)

  // Everything is built first, so that a mistake in the last worker cannot leave half a release behind.
  progress('Building')
  await Promise.all(configs.map((config) => wrangler('deploy', '--dry-run', '--config', saveConfig(config))))
  if (dryRun) {
    const steps = configs.flatMap((config) => [
      ...config.d1_databases.map(
        ({ database_name }) => `Create the database ${database_name} if it is missing, and migrate it`,
      ),
      ...config.kv_namespaces.map(
        ({ binding }) => `Create the KV namespace ${titleOf(config, binding)} if it is missing`,
      ),
      ...(config.secrets?.required ?? []).map((name) => `Make the secret ${name} if it is missing`),
      `Deploy ${config.name}`,
    ])
    return console.log(
      json ? JSON.stringify({ dryRun, steps }) : `${steps.join('\n')}\nNothing was sent to Cloudflare.`,
    )
  }

  await createStores(configs)
  let printed = ''
  for (const config of configs) printed = await release(config)

  const address =
    origin?.replace(/\/$/, '') ?? /https:\/\/\S+\.workers\.dev/.exec(printed)?.[0] ?? 'https://<your host>'
  const [merchant = '', sso = ''] = (['merchant', 'sso'] as const)
    .map((name) => inner[WORKERS.indexOf(name)])
    .map((config) => config && saveConfig(config))
  const path = await inviteFirstOperator({ merchant, sso }, Date.now())
  const setupLink = path && address + path
  const invitation = setupLink
    ? `\nOpen this once, within 48 hours, to choose the password of the user "operator":\n${setupLink}`
    : ''
  console.log(
    json
      ? JSON.stringify({ address, workers, setupLink })
      : `Deployed. The console is at ${address}/_admin/${invitation}`,
  )
}

/** As wrangler itself would name it. */
function titleOf({ name }: Config, binding: string): string {
  return `${name}-${binding.toLowerCase().replaceAll('_', '-')}`
}

/** Writes each store's id into its config. */
async function createStores(configs: Config[]): Promise<void> {
  const databases = configs.flatMap((config) => config.d1_databases.filter((each) => !each.database_id))
  const databaseIds = await ensure(
    databases.map((each) => each.database_name),
    ['d1', 'create'],
    async () =>
      (await wranglerList(z.object({ name: z.string(), uuid: z.string() }), 'd1', 'list', '--json')).map(
        ({ name, uuid }) => [name, uuid],
      ),
  )
  for (const database of databases) database.database_id = databaseIds.get(database.database_name)

  const namespaces = configs.flatMap((config) =>
    config.kv_namespaces.filter((each) => !each.id).map((each) => ({ each, title: titleOf(config, each.binding) })),
  )
  const namespaceIds = await ensure(
    namespaces.map(({ title }) => title),
    ['kv', 'namespace', 'create'],
    async () =>
      (await wranglerList(z.object({ title: z.string(), id: z.string() }), 'kv', 'namespace', 'list')).map(
        ({ title, id }) => [title, id],
      ),
  )
  for (const { each, title } of namespaces) each.id = namespaceIds.get(title)
}

async function ensure(
  names: string[],
  create: string[],
  list: () => Promise<[name: string, id: string][]>,
): Promise<Map<string, string>> {
  const known = new Map(await list())
  const missing = names.filter((name) => !known.has(name))
  for (const name of missing) {
    progress(`Creating ${name}`)
    await wrangler(...create, name)
  }
  return missing.length > 0 ? new Map(await list()) : known
}

async function release(config: Config): Promise<string> {
  const path = saveConfig(config)
  for (const { database_name } of config.d1_databases) {
    progress(`Migrating ${database_name}`)
    await wrangler('d1', 'migrations', 'apply', database_name, '--remote', '--config', path)
  }
  const missing = await missingSecrets(config, path)
  progress(`Deploying ${config.name}`)
  if (missing.length === 0) return wrangler('deploy', '--config', path)

  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  try {
    const file = join(folder, 'secrets.json')
    writeFileSync(
      file,
      JSON.stringify(Object.fromEntries(missing.map((name) => [name, process.env[name] || randomSecret()]))),
      { mode: 0o600 },
    )
    return await wrangler('deploy', '--config', path, '--secrets-file', file)
  } finally {
    rmSync(folder, { recursive: true })
  }
}

/** Only ours, which any random value will do for. */
async function missingSecrets({ name, secrets }: Config, path: string): Promise<string[]> {
  const required = secrets?.required.filter((each) => each === 'KEY_ENCRYPTION_SECRET') ?? []
  if (required.length === 0) return []
  const present = await wranglerList(z.object({ name: z.string() }), 'secret', 'list', '--config', path).catch(
    (error: unknown) => {
      // Any other failure stops the deployment: taking it for "no secrets" would replace one.
      if (
        error instanceof CliError &&
        (error.message.includes(`"${name}" not found`) || error.message.includes('[code: 10007]'))
      )
        return []
      throw error
    },
  )
  return required.filter((wanted) => !present.some((secret) => secret.name === wanted))
}
