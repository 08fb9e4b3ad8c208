import { spawnSync } from 'node:child_process'
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'

const FOLDERS = 'base formats rpc identity guard balancing routing contracts sdk back-office'.split(' ')
const WORKERS = 'gateway sso order merchant control'.split(' ')

const importing = (specifier) => `import type { X } from '${specifier}'\nexport type Y = X\n`

function run(files, command, ...args) {
  const project = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(project, { recursive: true }))
  copyFileSync(join(ROOT, 'biome.json'), join(project, 'biome.json'))
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, file)), { recursive: true })
    writeFileSync(join(project, file), text)
  }
  return spawnSync(command, args, { cwd: project, encoding: 'utf8' })
}

/** The files that Biome finds to break a rule. */
function breaking(rule, files) {
  const options = ['--vcs-enabled=false', '--reporter=github', '--max-diagnostics=none']
  const { status, stdout } = run(files, join(ROOT, 'node_modules/.bin/biome'), 'lint', ...options)
  expect(status).toBe(1)
  const errors = stdout.matchAll(
    new RegExp(`::error title=[\\w/]+/${rule},file=(?:.*/)?((?:shared|workers)/[^,]+),`, 'g'),
  )
  return Array.from(errors, ([, file]) => file).sort()
}

function expectRefused(imports) {
  const files = Object.fromEntries(imports.map(({ file, specifier }) => [file, importing(specifier)]))
  const refused = imports.filter(({ isAllowed }) => !isAllowed).map(({ file }) => file)
  expect(breaking('noRestrictedImports', files)).toEqual(refused.sort())
}

test('a folder of shared/ imports only those before it, and no worker', () => {
  expectRefused(
    FOLDERS.flatMap((from, position) => [
      ...FOLDERS.flatMap((to, other) => [
        { file: `shared/${from}/a/${to}.ts`, specifier: `../../${to}/b/x.ts`, isAllowed: other <= position },
        { file: `shared/${from}/${to}.ts`, specifier: `#shared/${to}/x.ts`, isAllowed: other <= position },
      ]),
      { file: `shared/${from}/worker.ts`, specifier: '../../workers/sso/schema.ts', isAllowed: false },
      { file: `shared/${from}/cli.ts`, specifier: '../../cli/workers.ts', isAllowed: false },
    ]),
  )
})

test('a worker imports shared/ and itself, and nothing else', () => {
  expectRefused(
    WORKERS.flatMap((from) => [
      ...WORKERS.map((to) => ({
        file: `workers/${from}/a/${to}.ts`,
        specifier: `../../${to}/schema.ts`,
        isAllowed: to === from,
      })),
      { file: `workers/${from}/cli.ts`, specifier: '../../cli/workers.ts', isAllowed: false },
      { file: `workers/${from}/shared.ts`, specifier: '#shared/contracts/inventory.ts', isAllowed: true },
      { file: `workers/${from}/a/own.ts`, specifier: '../schema.ts', isAllowed: true },
    ]),
  )
})

test('a circle of files is refused, even one of types', () => {
  const files = {
    'shared/base/a.ts': importing('./b.ts'),
    'shared/base/b.ts': importing('./a.ts'),
    'shared/base/c.ts': importing('./a.ts'),
  }
  expect(breaking('noImportCycles', files)).toEqual(['shared/base/a.ts', 'shared/base/b.ts'])
})

test.each([
  ['two workers', { 'workers/sso/index.ts': importing('#shared/base/b.ts') }, ''],
  ['a worker and the package', { 'shared/sdk/guard/index.ts': importing('../../base/b.ts') }, ''],
  ['one worker', {}, 'shared/base/b.ts is used by one worker alone. Move it to workers/order/.'],
  ['an eleventh folder', { 'shared/utils/x.ts': '' }, 'shared/utils is not one of the folders'],
])('the layout check, given %s', (_, more, complaint) => {
  const files = {
    'workers/order/index.ts': importing('./inner.ts'),
    'workers/order/inner.ts': importing('#shared/base/b.ts'),
    'shared/base/b.ts': '',
  }
  const { status, stderr } = run({ ...files, ...more }, process.execPath, join(ROOT, 'scripts/layout.ts'))
  expect([status, stderr]).toEqual(complaint ? [1, expect.stringContaining(complaint)] : [0, ''])
})
