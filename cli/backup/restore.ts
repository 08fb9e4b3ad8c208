import {
  createReadStream,
  createWriteStream,
  existsSync,
  globSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs'
import { devNull } from 'node:os'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { pipeline } from 'node:stream/promises'
import { createGunzip } from 'node:zlib'
import { extract } from 'tar'
import * as z from 'zod'
import { describeError } from '#shared/base/runtime/log.ts'
import { CliError } from '../errors.ts'
import { claimDataDir, PID_FILE } from '../local/claim.ts'
import { SECRETS_FILE } from '../local/secrets.ts'
import { STORES_DIR } from '../workers.ts'
import { FORMAT, MANIFEST_FILE } from './snapshot.ts'

const Manifest = z.object({ format: z.int(), takenAt: z.string() })

/** Nothing is put in place until all of the backup has been read and checked. */
export async function restore(file: string, { data: dataDir }: { data: string }): Promise<void> {
  if (!existsSync(file)) throw new CliError(`${file} does not exist.`)
  claimDataDir(dataDir)
  const unpacked = join(dataDir, 'restore-in-progress')
  rmSync(unpacked, { recursive: true, force: true })
  // A new file system has lost+found.
  if (readdirSync(dataDir).some((name) => name !== PID_FILE && name !== 'lost+found'))
    throw new CliError(
      `${dataDir} is not empty, and a restore replaces nothing. Move it aside, or choose another folder.`,
    )
  mkdirSync(unpacked, { mode: 0o700 })
  try {
    const { takenAt } = await unpack(file, unpacked)
    for (const name of [SECRETS_FILE, STORES_DIR]) renameSync(join(unpacked, name), join(dataDir, name))
    console.log(`Restored ${dataDir} to how it was at ${takenAt}.`)
  } catch (error) {
    throw new CliError(
      `${file} cannot be restored: ${error instanceof CliError ? error.message : `it is damaged, or not a backup (${describeError(error)})`}.`,
    )
  } finally {
    rmSync(unpacked, { recursive: true, force: true })
  }
}

async function unpack(file: string, cwd: string): Promise<z.infer<typeof Manifest>> {
  // tar stops at the archive's last entry, and would never come to the checksum that follows it.
  await pipeline(createReadStream(file), createGunzip(), createWriteStream(devNull))
  await extract({
    file,
    cwd,
    strict: true,
    preserveOwner: false,
    filter: (_path, { type }) => type === 'File' || type === 'Directory',
  })
  const lacking = [MANIFEST_FILE, SECRETS_FILE, STORES_DIR].find((name) => !existsSync(join(cwd, name)))
  if (lacking) throw new CliError(`it is not a backup, since it has no ${lacking}`)
  const manifest = Manifest.parse(JSON.parse(readFileSync(join(cwd, MANIFEST_FILE), 'utf8')))
  if (manifest.format > FORMAT) throw new CliError('a later release of Breakwater made it')
  for (const path of globSync(`${STORES_DIR}/**/*.sqlite`, { cwd })) {
    using database = new DatabaseSync(join(cwd, path))
    if (database.prepare('pragma quick_check').get()?.quick_check !== 'ok')
      throw new CliError(`its database ${path} is damaged`)
  }
  return manifest
}
