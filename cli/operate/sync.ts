import { hash } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import * as z from 'zod'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { unifiedDiff } from '#shared/text/diff.ts'
import { type Connection, callAdmin } from './admin-client.ts'
import { type ConfigFile, idOf, placeOf } from './folder.ts'

const Summary = z.object({
  namespace: z.string(),
  group: z.string(),
  dataId: z.string(),
  type: z.string(),
  md5: z.string(),
})
type Summary = z.infer<typeof Summary>

export interface Difference extends ConfigFile {
  live?: Summary
  diff: string
}

async function listLive(connection: Connection): Promise<Summary[]> {
  const { namespaces } = await callAdmin(
    connection,
    'GET /namespaces',
    z.object({ namespaces: z.array(z.object({ id: z.string() })) }),
  )
  const lists = await Promise.all(
    namespaces.map(({ id }) => callAdmin(connection, `GET /configs/${id}`, z.object({ configs: z.array(Summary) }))),
  )
  return lists.flatMap(({ configs }) => configs)
}

async function contentOf(connection: Connection, { namespace, group, dataId }: ConfigKey): Promise<string> {
  return (
    await callAdmin(
      connection,
      `GET /configs/${[namespace, group, dataId].map(encodeURIComponent).join('/')}`,
      z.object({ content: z.string() }),
    )
  ).content
}

/** `unlisted` is what is live and not in the folder, which `apply` leaves alone. */
export async function compare(
  connection: Connection,
  files: ConfigFile[],
): Promise<{ differences: Difference[]; unlisted: string[] }> {
  const remaining = new Map((await listLive(connection)).map((config) => [idOf(config), config]))
  const differences: Difference[] = []
  for (const file of files) {
    const live = remaining.get(idOf(file.key))
    remaining.delete(idOf(file.key))
    if (live?.md5 === hash('md5', file.content)) continue
    const text = live ? (await contentOf(connection, live)).replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n') : ''
    const diff = unifiedDiff({ name: 'live', text }, { name: file.path, text: file.content })
    if (diff) differences.push({ ...file, live, diff })
  }
  return { differences, unlisted: [...remaining.keys()] }
}

/** All or none, and none if anything has changed since it was compared. */
export async function applyAll(connection: Connection, differences: Difference[], profile?: string): Promise<void> {
  const configs = differences.map(({ key, content, live }) => ({
    key,
    content,
    profile,
    type: live?.type,
    expectedMd5: live?.md5 ?? '',
  }))
  if (configs.length > 0)
    await callAdmin(connection, 'POST /configs', z.object({ applied: z.literal(true) }), { configs })
}

export async function exportAll(connection: Connection, folder: string): Promise<string[]> {
  const paths: string[] = []
  for (const config of await listLive(connection)) {
    const path = join(folder, placeOf(config, config.type))
    if (!path.startsWith(join(folder, '/'))) throw new Error(`The server named a config outside ${folder}`)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, await contentOf(connection, config))
    paths.push(path)
    if (paths.length % 50 === 0) console.error(`Exported ${paths.length} so far`)
  }
  return paths
}
