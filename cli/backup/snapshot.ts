import { copyFileSync, globSync, linkSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { backup, DatabaseSync } from 'node:sqlite'
import type { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { create } from 'tar'
import { SECRETS_FILE } from '../local/secrets.ts'
import { STORES_DIR } from '../workers.ts'

export const MANIFEST_FILE = 'breakwater-backup.json'
export const FORMAT = 1

/** Runs `work` at a moment when nothing changes the data folder. */
export type Freeze = <Result>(work: () => Result) => Promise<Result>

/** Writes a tar archive of a data folder as it was at one instant. */
export async function writeSnapshot(dataDir: string, freeze: Freeze, open: () => Writable): Promise<void> {
  const copy = join(dataDir, 'backup-in-progress')
  const databases = new Map<string, DatabaseSync>()
  await rm(copy, { recursive: true, force: true })
  try {
    await freeze(() => capture(dataDir, copy, databases))
    for (const [file, database] of databases) await backup(database, join(copy, file))
    await pipeline(
      create({ cwd: copy, portable: true, strict: true }, [MANIFEST_FILE, SECRETS_FILE, STORES_DIR]),
      open(),
    )
  } finally {
    for (const database of databases.values()) database.close()
    await rm(copy, { recursive: true, force: true })
  }
}

/** Everything waits for this, so it copies only what is small, and merely holds on to the rest. */
function capture(dataDir: string, copy: string, databases: Map<string, DatabaseSync>): void {
  // Cached answers are not worth keeping, and SQLite rebuilds a -shm file.
  const stored = globSync(`${STORES_DIR}/**`, {
    cwd: dataDir,
    exclude: [`${STORES_DIR}/cache`, '**/*-shm', `${STORES_DIR}/d1/**/*-wal`],
  })
  for (const file of [SECRETS_FILE, ...stored].filter((each) => statSync(join(dataDir, each)).isFile())) {
    const [from, to] = [join(dataDir, file), join(copy, file)]
    mkdirSync(dirname(to), { recursive: true, mode: 0o700 })
    if (/^\w+.d1.*\.sqlite$/.test(file)) databases.set(file, openAsOfNow(from))
    // A blob is never rewritten, only deleted.
    else if (/[\\/]blobs[\\/]/.test(file)) linkSync(from, to)
    // An object may delete its database at any time, which a reader of ours would get in the way of.
    else copyFileSync(from, to)
  }
  writeFileSync(join(copy, MANIFEST_FILE), JSON.stringify({ format: FORMAT, takenAt: new Date() }))
}

/** From its first read, a transaction sees no later write, and holds none up. */
function openAsOfNow(path: string): DatabaseSync {
  const database = new DatabaseSync(path, { readOnly: true })
  database.exec('begin; select count(*) from sqlite_schema')
  return database
}
