import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { expectBurstToSellOut, expectUnpaidOrderToLapse } from '../support/burst.ts'
import { shopApi } from '../support/people.ts'
import { Product } from '../support/product.ts'
import { PipeReader, TerminalReader } from '../support/readers.ts'
import { accessTokens } from '../support/sign-in.ts'

// These tests follow one run of the product, so each begins where the last ended.
const LONG = { timeout: 240_000 }
const PATIENT = { timeout: 60_000, interval: 200 }
const SLOW_BYTES_PER_SECOND = 5000

const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
const product = new Product({ dataDir, args: ['--worker', 'test/fixtures/noisy/wrangler.toml'] })
let token

beforeAll(async () => {
  await product.start(new PipeReader(SLOW_BYTES_PER_SECOND))
  token = (await accessTokens(product, 'owner')).owner
  await product.admin('PUT', '/api/routes/noisy', [{ uri: 'lb://noisy', predicates: ['Path=/noisy'] }])
  await vi.waitUntil(async () => (await product.call('GET', '/noisy')).status === 200, PATIENT)
}, LONG.timeout)

afterAll(async () => {
  await product.kill()
  rmSync(dataDir, { recursive: true })
})

/** Has a worker log that many lines of 1 KB. */
async function log(label, lines) {
  expect((await product.call('GET', `/noisy?label=${label}&lines=${lines}`)).text).toBe('logged')
}

/** Keeps workerd's log full for as long as `work` takes, so that any wait for workerd on Node's thread is a deadlock. */
async function whileLogging(work) {
  let isDone = false
  const logging = async () => {
    for (let calls = 0; !isDone && calls < 2000; calls++) await log('meanwhile', 400)
  }
  await Promise.all([work.finally(() => (isDone = true)), logging()])
}

/** Lets the reader catch up, until a new line reaches it. */
async function readToEnd(label) {
  product.output.resume()
  await expect.poll(() => log(label, 1).then(() => product.output.text.includes(`${label} 0 `)), PATIENT).toBe(true)
}

test('with its output read slowly, it sells 50 units to 200 buyers and runs its timers', LONG, async () => {
  const { stock } = await expectBurstToSellOut(product, token)
  await whileLogging(expectUnpaidOrderToLapse(product, token))
  await expect.poll(stock, PATIENT).toBe(50)
})

test('a cron expression that cannot be read is reported', () => {
  expect(product.output.text).toMatch(/The cron trigger "every full moon" of noisy will not run: .*five fields/)
})

test('with its reader paused, it serves on, keeps at most 8 MiB, and counts what it drops', LONG, async () => {
  await readToEnd('before')
  product.output.pause()
  product.output.text = ''
  await log('paused', 12_000)
  await expectBurstToSellOut(product, token)
  await readToEnd('after')

  const lines = product.output.text.split('\n')
  const kept = lines.filter((line) => line.startsWith('paused '))
  const dropped = lines
    .filter((line) => line.startsWith('{"event":"output_dropped"'))
    .reduce((sum, line) => sum + JSON.parse(line).lines, 0)
  expect(kept.filter((line) => !/^paused \d+ \.+$/.test(line) || line.length !== 1023)).toEqual([])
  expect(kept.length).toBeGreaterThan(4000)
  // The pipes on the way hold a little too.
  expect(kept.length).toBeLessThan(8192 + 1024)
  // The rest of what was dropped is the access log.
  expect(kept.length + dropped).toBeGreaterThanOrEqual(12_000)
  expect(kept.length + dropped).toBeLessThan(12_000 + 1000)
})

test('with its reader gone, it serves on; after SIGKILL it restarts with its orders and timers', LONG, async () => {
  product.output.close()
  await log('closed', 1000)
  const { ids, stock } = await expectBurstToSellOut(product, token)
  await product.kill()

  await product.start(new PipeReader(SLOW_BYTES_PER_SECOND))
  const api = shopApi(product, token)
  for (const id of ids) expect((await api('GET', `/order/${id}`)).status).toBe('pending')
  expect(await stock()).toBe(0)
  await api('POST', `/order/${ids[0]}/pay`, { reference: 'after the restart' })
  await expectUnpaidOrderToLapse(product, token)
  await expect.poll(stock, PATIENT).toBe(49)
})

test('with its reader paused, SIGTERM still ends all of it', LONG, async () => {
  product.output.pause()
  await log('unread', 2000)
  process.kill(product.pid, 'SIGTERM')
  await expect.poll(() => product.processes(), PATIENT).toEqual([])
})

test.runIf(process.platform === 'linux')(
  'in a terminal, Ctrl-S holds the output and not the service',
  LONG,
  async () => {
    await product.kill()
    await product.start(new TerminalReader())
    product.output.pause()
    await expectBurstToSellOut(product, token)
    await log('held', 1000)
    await expectUnpaidOrderToLapse(product, token)
    expect(product.output.text).not.toContain('held 998 ')
    product.output.resume()
    await expect.poll(() => product.output.text.includes('held 998 '), PATIENT).toBe(true)
  },
)
