import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { MACHINE_TOKEN_PREFIX, randomSecret } from '#shared/identity/secrets.ts'
import { CliError } from '../errors.ts'

const Secrets = z.object({ keyEncryptionSecret: z.string(), adminToken: z.string(), demoPassword: z.string() })
export type Secrets = z.infer<typeof Secrets>

/** The secrets of a data folder. They are made on first use, and the environment's values replace the stored ones. */
export function loadSecrets(dataDir: string, env: Record<string, string | undefined>): Secrets {
  const path = join(dataDir, 'secrets.json')
  const stored = existsSync(path) ? readSecrets(path) : undefined
  const secrets = {
    keyEncryptionSecret: stored?.keyEncryptionSecret ?? randomSecret(),
    adminToken: env.BREAKWATER_ADMIN_TOKEN || (stored?.adminToken ?? MACHINE_TOKEN_PREFIX + randomSecret()),
    demoPassword: env.BREAKWATER_DEMO_PASSWORD || (stored?.demoPassword ?? randomSecret().slice(0, 16)),
  }
  if (!/^[!-~]{1,2048}$/.test(secrets.adminToken)) {
    throw new CliError('BREAKWATER_ADMIN_TOKEN must be at most 2048 ASCII characters, without spaces.')
  }
  writeFileSync(`${path}.new`, `${JSON.stringify(secrets, null, 2)}\n`, { mode: 0o600 })
  renameSync(`${path}.new`, path)
  return secrets
}

function readSecrets(path: string): Secrets {
  try {
    return Secrets.parse(JSON.parse(readFileSync(path, 'utf8')))
  } catch {
    throw new CliError(`${path} is damaged. Restore it: the stored signing keys cannot be read without it.`)
  }
}
