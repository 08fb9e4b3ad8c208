import { createServer } from 'node:http'
import { describeError, log, logFailure } from '#shared/base/runtime/log.ts'
import { type Freeze, writeSnapshot } from './snapshot.ts'

/** Answers `breakwater backup`, on a socket that only the server's own user can open. */
export function offerBackups(socketPath: string, dataDir: string, freeze: Freeze): void {
  let isBusy = false
  createServer(async (_incoming, outgoing) => {
    if (isBusy) return void outgoing.writeHead(409).end('Another backup is under way.')
    isBusy = true
    try {
      await writeSnapshot(dataDir, freeze, () => outgoing)
      log('backup_taken', {})
    } catch (error) {
      logFailure('backup_failed', error)
      if (outgoing.headersSent) outgoing.destroy()
      else outgoing.writeHead(500).end(describeError(error))
    } finally {
      isBusy = false
    }
  }).listen(socketPath)
}
