import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import manifest from '../../package.json' with { type: 'json' }
import { call, useUpstream } from '../support/http.ts'
import { codeBlocksOf, codeSpansOf, readPage, rowsOf } from '../support/manual.ts'
import { background } from '../support/processes.ts'
import { Terminal } from '../support/terminal.ts'

const TOKEN = 'bwm_extensions'
const PAGE = readPage('docs/extensions.md')
const upstream = useUpstream()

function copyProduct(to) {
  for (const part of [...manifest.files, 'package.json']) cpSync(join(ROOT, part), join(to, part), { recursive: true })
}

/** As npm lays it out. install.test.ts has npm itself do that, which takes far longer. */
function asPackage(cwd) {
  mkdirSync(join(cwd, 'node_modules'))
  for (const name of readdirSync(join(ROOT, 'node_modules')))
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name))
  copyProduct(join(cwd, 'node_modules/breakwater'))
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}')
  return { page: PAGE, bin: join(cwd, 'node_modules/breakwater/bin/breakwater.js') }
}

function asClone(cwd) {
  copyProduct(cwd)
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'))
  const replacements = rowsOf(PAGE)
    .filter((row) => 'In a clone' in row)
    .map((row) => codeSpansOf(Object.values(row).join()))
  return {
    page: replacements.reduce((page, [from, to]) => page.replaceAll(from, to), PAGE),
    bin: join(cwd, 'bin/breakwater.js'),
  }
}

test.each([
  ['with the package', asPackage],
  ['in a clone', asClone],
])("the manual's extensions pass their test and serve requests %s", async (_name, setUp) => {
  const cwd = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  const { page, bin } = setUp(cwd)
  upstream.handler = ({ url }, response) => response.end(`Hello from ${url}\n`)
  const terminal = new Terminal({ cwd, bin, env: { BREAKWATER_TOKEN: TOKEN } })
  onTestFinished(() => terminal.close())

  let server
  onTestFinished(() => server?.stop())
  const restart = async () => {
    await server?.stop()
    const env = { BREAKWATER_ADMIN_TOKEN: TOKEN }
    server = await background(process.execPath, [bin, 'start', '--port', '0'], /Admin token/, { cwd, env })
    const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(server.printed)
    await call('PATCH', `${url}/_admin/api/guard/gateway`, { token: TOKEN, body: { deadlineMs: 10_000 } })
    await terminal.run(`export BREAKWATER_URL=${url}`)
  }

  for (const step of codeBlocksOf(page.replaceAll('http://127.0.0.1:3000', upstream.url))) {
    if (/^(npx breakwater|npm) start\n$/.test(step.code)) await restart()
    else await terminal.follow(step)
  }
  expect(upstream.last).toMatchObject({ url: '/help/returns', headers: { 'x-route': 'german' } })
})
