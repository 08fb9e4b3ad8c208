import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { deadAddress } from '../support/http.ts'
import { codeBlocksOf, readPage } from '../support/manual.ts'
import { Product } from '../support/product.ts'
import { Terminal } from '../support/terminal.ts'

test("the tutorial's commands print what it shows", { timeout: 300_000 }, async () => {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const product = new Product({ dataDir: join(folder, 'data') })
  onTestFinished(() => product.kill())
  await product.start()
  // On a loaded machine the guard could give up on its object, and count a limit afresh.
  expect((await product.admin('PATCH', '/api/guard/gateway', { deadlineMs: 10_000 })).status).toBe(200)

  const page = readPage('docs/tutorial.md')
    .replaceAll(/\b3000\b/g, new URL(await deadAddress()).port)
    .replaceAll('http://127.0.0.1:8787', product.url)
    .replace('TOKEN=…', `TOKEN=${product.secrets.adminToken}`)
  const [start, ...steps] = codeBlocksOf(page)
  expect(start.code).toBe('npm ci && npm start\n')
  const shown = steps.filter(({ language }) => language === 'text').map(({ code }) => code)
  expect(
    steps.flatMap(({ output }) => output ?? []),
    'every output follows its commands',
  ).toEqual(shown)

  const cwd = join(folder, 'reader')
  mkdirSync(cwd)
  const terminal = new Terminal({ cwd, bin: join(ROOT, 'bin/breakwater.js') })
  onTestFinished(() => terminal.close())
  for (const step of steps) await terminal.follow(step)
  expect(readdirSync(cwd), 'it cleans up').toEqual([])
})
