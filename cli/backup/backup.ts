import { once } from 'node:events'
import { createWriteStream, existsSync, renameSync, rmSync, statSync } from 'node:fs'
import { get, type IncomingMessage } from 'node:http'
import { dirname, join } from 'node:path'
import type { Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { describeError } from '#shared/base/runtime/log.ts'
import { CliError } from '../errors.ts'
import { claimDataDir, holderOf } from '../local/claim.ts'
import { SECRETS_FILE } from '../local/secrets.ts'
import { backupSocketOf, SOCKETS_DIR } from '../serve/sockets.ts'
import { writeSnapshot } from './snapshot.ts'

/** The file gets its name only once it is whole. */
export async function backUp(file: string, { data: dataDir }: { data: string }): Promise<void> {
  if (!existsSync(join(dataDir, SECRETS_FILE)))
    throw new CliError(`${dataDir} is not a Breakwater data folder that this user can read.`)
  if (existsSync(file)) throw new CliError(`${file} exists already. Choose another name.`)
  if (!existsSync(dirname(file))) throw new CliError(`The folder ${dirname(file)} does not exist.`)
  const partial = `${file}.partial`
  const gzip = createGzip()
  try {
    await Promise.all([
      pipeline(gzip, createWriteStream(partial, { mode: 0o600, flush: true })),
      snapshotTo(gzip, dataDir),
    ])
    renameSync(partial, file)
  } catch (error) {
    rmSync(partial, { force: true })
    throw error instanceof CliError ? error : new CliError(`The backup failed: ${describeError(error)}`)
  }
  console.log(`Wrote ${file} (${(statSync(file).size / 2 ** 20).toFixed(1)} MiB). It holds the deployment's secrets.`)
}

async function snapshotTo(sink: Writable, dataDir: string): Promise<void> {
  const holder = holderOf(dataDir)
  if (!holder) {
    claimDataDir(dataDir)
    return writeSnapshot(
      dataDir,
      async (work) => work(),
      () => sink,
    )
  }
  if (!existsSync(join(dataDir, SOCKETS_DIR, 'backup')))
    throw new CliError(
      `${dataDir} is in use by process ${holder}, which is not a running "breakwater serve". Stop it first.`,
    )
  const [response]: IncomingMessage[] = await once(
    get({ socketPath: backupSocketOf(dataDir), agent: false }),
    'response',
  )
  if (response?.statusCode !== 200) throw new CliError(`The backup failed: ${response && (await text(response))}`)
  await pipeline(response, sink)
}
