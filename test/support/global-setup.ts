import { scryptSync } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buildWorkers } from '../../cli/build.ts'
import { startPlatform } from '../../cli/local/platform.ts'
import { loadSecrets } from '../../cli/local/secrets.ts'
import { DATABASES, scriptNameOf } from '../../cli/workers.ts'

/** Builds the workers, and migrates and seeds one data folder, of which each stack takes a copy. */
export default async function setUp(project) {
  await buildWorkers()
  const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const secrets = loadSecrets(dataDir, {})
  const miniflare = await startPlatform({ dataDir, secrets })
  try {
    const database = await miniflare.getD1Database(DATABASES.sso, scriptNameOf('sso'))
    await database.prepare('update credentials set password_hash = ?').bind(cheapHashOf(secrets.demoPassword)).run()
  } finally {
    await miniflare.dispose()
  }
  project.provide('preparedData', dataDir)
  return () => rmSync(dataDir, { recursive: true })
}

/** A hash names its own cost, and at the real one the demo accounts' sign-ins would be much of the suite's work. */
function cheapHashOf(password) {
  const cost = { N: 16, r: 1, p: 1 }
  const hash = scryptSync(password, 'salt', 32, cost).toString('base64url')
  return ['scrypt', cost.N, cost.r, cost.p, 'salt', hash].join('$')
}
