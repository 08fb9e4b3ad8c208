// Plain `wrangler deploy` at the root uploads the gateway alone. This keeps it from doing so where that would fail, or
// would undo what `breakwater deploy` set up.
import { createHash } from 'node:crypto'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { CliError } from '../errors.ts'
import { configPathOf, ROOT } from '../workers.ts'
import { Account, NotSignedIn } from './account.ts'
import { planWorker, saveConfig } from './configs.ts'
import type { Plan } from './plan.ts'
import { readSettingsFile, SETTINGS_FILE, type Settings, settingsOf } from './settings.ts'

const CHECK = 'bin/check-wrangler-deploy.js'

/** Wrangler deploys the config that this file names, in place of the wrangler.toml beside it. */
const REDIRECT = join(ROOT, '.wrangler', 'deploy', 'config.json')

/** Has the gateway's generated config say what it was generated from. */
export function stampGateway({ env, settings, gateway: { config } }: Plan): void {
  if (!config.build?.command?.includes(CHECK)) return
  config.build = env ? undefined : { command: `node ${CHECK} ${stampOf(settings)}`, cwd: ROOT }
}

/** Where the settings add to wrangler.toml, plain wrangler must use the generated config too. */
export function redirectPlainDeploy({ env, settings, gateway }: Plan): void {
  if (env) return
  rmSync(REDIRECT, { force: true })
  if (Object.keys(settings).length === 0) return
  mkdirSync(dirname(REDIRECT), { recursive: true })
  writeFileSync(REDIRECT, JSON.stringify({ configPath: relative(dirname(REDIRECT), saveConfig(gateway.config)) }))
}

/** `stamp` is given if wrangler is using the generated config. */
export async function checkPlainDeploy(stamp: string | undefined): Promise<void> {
  const settings = settingsOf(readSettingsFile(), undefined)
  if (stamp && stamp !== stampOf(settings))
    throw new CliError(`wrangler.toml or ${SETTINGS_FILE} has changed since the last deployment. Run: npm run deploy`)
  if (!stamp && Object.keys(settings).length > 0)
    throw new CliError(`This would deploy the gateway without the settings in ${SETTINGS_FILE}. Run: npm run deploy`)
  if (stamp) return

  const { config } = planWorker(configPathOf('gateway'), undefined)
  const workers = await Account.open(config.account_id)
    .then((account) => account.workers())
    .catch((error: unknown) => {
      if (error instanceof NotSignedIn)
        throw new CliError('You are not signed in. Run: npx wrangler login && npm run deploy')
      // Wrangler may know better, and says what is wrong if it does not.
      return undefined
    })
  if (workers && config.services.some(({ service }) => !workers.includes(service)))
    throw new CliError(
      "This would deploy only the gateway, and this account lacks Breakwater's other workers. Run: npm run deploy",
    )
}

function stampOf(settings: Settings): string {
  const written = JSON.stringify(Object.entries(settings).sort())
  return createHash('sha256')
    .update(readFileSync(configPathOf('gateway')))
    .update(written)
    .digest('hex')
    .slice(0, 16)
}
