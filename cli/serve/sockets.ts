import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export const SOCKETS_DIR = 'run'

/** A socket's whole path may have 103 bytes on macOS. */
const MAX_FOLDER_BYTES = 90

/** Makes the folder of a server's Unix sockets, which only its own user can open. */
export function makeSocketsDir(dataDir: string): string {
  const usual = join(realpathSync(dataDir), SOCKETS_DIR)
  rmSync(usual, { recursive: true, force: true })
  const folder = Buffer.byteLength(usual) > MAX_FOLDER_BYTES ? mkdtempSync(join(tmpdir(), 'breakwater-')) : usual
  if (folder === usual) mkdirSync(folder, { mode: 0o700 })
  else symlinkSync(folder, usual)
  process.once('exit', () => {
    for (const path of [usual, folder]) rmSync(path, { recursive: true, force: true })
  })
  return folder
}

export function backupSocketOf(dataDir: string): string {
  return join(realpathSync(join(dataDir, SOCKETS_DIR)), 'backup')
}
