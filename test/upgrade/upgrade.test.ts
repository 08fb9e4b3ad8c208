import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { useUpstream } from '../support/http.ts'
import { Product } from '../support/product.ts'
import { accessTokens } from '../support/sign-in.ts'
import { fillGuard, fillRoutes } from './gateway.ts'
import { fillOwnWorker } from './own-worker.ts'
import { Readings } from './readings.ts'
import { buildWorkerWith, checkOut, RELEASES } from './releases.ts'
import { fillConfigs, fillRegistry } from './services.ts'
import { fillShop, readShop } from './shops.ts'
import { fillMachineTokens, fillSignIn } from './sign-in.ts'

/** Each fills the release through its API, and returns a function that uses and changes the same after the upgrade. */
const AREAS = {
  'a shop in EUR': (context) => fillShop(context, 'EUR'),
  'a shop in RSD': (context) => fillShop(context, 'RSD'),
  'a shop in HUF': (context) => fillShop(context, 'HUF'),
  'users, roles, sessions and clients': fillSignIn,
  'machine tokens': fillMachineTokens,
  'rules, guard settings and stored counts': fillGuard,
  "a user's worker built with the release": fillOwnWorker,
  'configs and their history': fillConfigs,
  'a persistent instance': fillRegistry,
  'routes and gateway settings': fillRoutes,
}

const upstream = useUpstream()

describe.each(RELEASES)('after an upgrade from %s', (commit) => {
  const scratch = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const product = new Product({ cwd: join(scratch, 'release'), dataDir: join(scratch, 'data') })
  const readings = new Readings()
  const changes = {}

  beforeAll(async () => {
    await checkOut(commit, product.cwd)
    product.args = ['--worker', await buildWorkerWith(product.cwd, 'billing', join(scratch, 'billing'))]
    const { secrets } = await product.start()
    const tokens = await accessTokens(product, 'owner', 'rival', 'operator')
    for (const [name, fill] of Object.entries(AREAS))
      changes[name] = await fill({ product, readings, tokens, upstream })
    for (const token of [tokens.owner, tokens.rival]) readShop(product, readings, token)
    await readings.record()
    await product.interrupt()

    product.cwd = ROOT
    expect((await product.start()).secrets).toEqual(secrets)
  })

  afterAll(async () => {
    await product.kill()
    rmSync(scratch, { recursive: true })
  })

  test('all that was stored reads the same', () => readings.expectUnchanged())

  test.each(Object.keys(AREAS))('%s can be used and changed', (name) => changes[name]())

  test('no worker or cron trigger has failed', () => {
    expect(product.output.text.split('\n').filter((line) => /"error":|Uncaught|cron trigger/.test(line))).toEqual([])
  })
})

test('a commit that the history lacks is named, with what to do', async () => {
  await expect(checkOut('0'.repeat(40), 'unused')).rejects.toThrow(
    /commit 0{40} is not in the git history.*--unshallow/,
  )
})
