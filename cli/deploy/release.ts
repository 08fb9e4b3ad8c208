import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import * as z from 'zod'
import { randomSecret } from '#shared/identity/secrets.ts'
import { CliError } from '../errors.ts'
import { type Config, saveConfig } from './configs.ts'
import { wrangler, wranglerJson } from './wrangler.ts'

/** Migrates a worker's databases, and deploys it. Returns what wrangler printed. */
export async function release(config: Config, progress: (message: string) => void): Promise<string> {
  const path = saveConfig(config)
  for (const { database_name } of config.d1_databases.filter(({ migrations_dir = '' }) => existsSync(migrations_dir))) {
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
  const present = await wranglerJson(z.array(z.object({ name: z.string() })), 'secret', 'list', '--config', path).catch(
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
