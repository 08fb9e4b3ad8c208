import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Miniflare, V4WorkerOptions } from 'miniflare'
import { buildWorkers } from '../cli/build.ts'
import { type PlatformOptions, startPlatform } from '../cli/local/platform.ts'
import { loadSecrets, type Secrets } from '../cli/local/secrets.ts'
import { scriptNameOf, type WorkerName } from '../cli/workers.ts'

export interface Bench {
  platform: Miniflare
  secrets: Secrets
  /** Straight to the gateway in workerd. */
  origin: string
  publish(path: string, body: unknown): Promise<void>
}

/** Binds a worker that answers `ok`, as `lb://echo`. */
export function withEcho(workers: Record<WorkerName, V4WorkerOptions>): V4WorkerOptions[] {
  const { gateway } = workers
  gateway.serviceBindings = { ...gateway.serviceBindings, SERVICE_ECHO: 'echo' }
  const script = 'export default { fetch: () => new Response("ok") }'
  return [
    ...Object.values(workers),
    { name: 'echo', modules: true, script, compatibilityDate: gateway.compatibilityDate },
  ]
}

/** The whole product, with fresh data that is deleted afterwards. */
export async function withPlatform(
  arrange: PlatformOptions['arrange'],
  run: (bench: Bench) => Promise<void>,
  runtime: PlatformOptions['runtime'] = {},
): Promise<void> {
  await buildWorkers()
  const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const secrets = loadSecrets(dataDir, {})
  const platform = await startPlatform({
    dataDir,
    secrets,
    arrange,
    runtime: { handleStructuredLogs: () => {}, ...runtime },
  })
  try {
    const { origin } = await platform.unsafeGetDirectURL(scriptNameOf('gateway'))
    const publish: Bench['publish'] = async (path, body) => {
      const headers = { authorization: `Bearer ${secrets.adminToken}` }
      const response = await fetch(`${origin}/_admin/api/${path}`, {
        method: 'PUT',
        headers,
        body: JSON.stringify(body),
      })
      if (!response.ok) throw new Error(await response.text())
    }
    await run({ platform, secrets, origin, publish })
  } finally {
    await platform.dispose()
    rmSync(dataDir, { recursive: true })
  }
}

/** Access tokens of a client that owns a demo shop. */
export async function ownerTokens({ origin, secrets }: Bench, merchant_id: string, count = 1): Promise<string[]> {
  const post = async (path: string, body: string | URLSearchParams): Promise<Record<string, string>> =>
    (
      await fetch(`${origin}/sso/${path}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${secrets.adminToken}` },
        body,
      })
    ).json()
  const { client_id = '', client_secret = '' } = await post(
    'register',
    JSON.stringify({ grant_types: ['client_credentials'], merchant_id, role_id: 'owner' }),
  )
  const request = new URLSearchParams({ grant_type: 'client_credentials', client_id, client_secret })
  return Promise.all(Array.from({ length: count }, async () => (await post('token', request)).access_token ?? ''))
}
