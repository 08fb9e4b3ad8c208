import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { MACHINE_TOKEN_PREFIX, randomSecret } from '#shared/identity/secrets.ts'
import { CliError } from '../errors.ts'
import { chosenAdminToken } from './admin-token.ts'

export const SECRETS_FILE = 'secrets.json'

/** A folder that `serve` made has only the first. */
const Stored = z.object({
  keyEncryptionSecret: z.string(),
  adminToken: z.string().optional(),
  demoPassword: z.string().optional(),
})
type Stored = z.infer<typeof Stored>
export type Secrets = Required<Stored>

/** The secrets of a demo's folder. They are made on first use, and the environment's values replace the stored ones. */
export function loadSecrets(dataDir: string, env: Record<string, string | undefined>): Secrets {
  const stored = readSecrets(dataDir)
  if (stored && !stored.demoPassword)
    throw new CliError(
      `${dataDir} belongs to "breakwater serve", and this would add demo data to it. Use serve, or another folder.`,
    )
  return writeSecrets(dataDir, {
    keyEncryptionSecret: stored?.keyEncryptionSecret ?? randomSecret(),
    adminToken: chosenAdminToken(env) ?? stored?.adminToken ?? MACHINE_TOKEN_PREFIX + randomSecret(),
    demoPassword: env.BREAKWATER_DEMO_PASSWORD || (stored?.demoPassword ?? randomSecret().slice(0, 16)),
  })
}

export function loadServerSecrets(dataDir: string): Stored {
  return readSecrets(dataDir) ?? writeSecrets(dataDir, { keyEncryptionSecret: randomSecret() })
}

function readSecrets(dataDir: string): Stored | undefined {
  const path = join(dataDir, SECRETS_FILE)
  try {
    return existsSync(path) ? Stored.parse(JSON.parse(readFileSync(path, 'utf8'))) : undefined
  } catch {
    throw new CliError(`${path} is damaged. Restore it: the stored signing keys cannot be read without it.`)
  }
}

function writeSecrets<Written extends Stored>(dataDir: string, secrets: Written): Written {
  const path = join(dataDir, SECRETS_FILE)
  writeFileSync(`${path}.new`, `${JSON.stringify(secrets, null, 2)}\n`, { mode: 0o600, flush: true })
  renameSync(`${path}.new`, path)
  return secrets
}
