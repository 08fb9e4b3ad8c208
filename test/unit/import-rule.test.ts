import { spawnSync } from 'node:child_process'
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'

test.each([
  ['workers/order/orders/x.ts', '../../merchant/schema.ts', false],
  ['workers/gateway/x.ts', '../control/index.ts', false],
  ['workers/sso/x.ts', '../../cli/workers.ts', false],
  ['shared/http/x.ts', '../../workers/sso/schema.ts', false],
  ['workers/order/x.ts', '#shared/contracts/inventory.ts', true],
  ['workers/order/orders/x.ts', '../schema.ts', true],
])('Biome lets %s import %s: %s', (file, specifier, isAllowed) => {
  const project = mkdtempSync(join(tmpdir(), 'breakwater-'))
  onTestFinished(() => rmSync(project, { recursive: true }))
  copyFileSync(join(ROOT, 'biome.json'), join(project, 'biome.json'))
  mkdirSync(dirname(join(project, file)), { recursive: true })
  writeFileSync(join(project, file), `import { x } from '${specifier}'\nexport const y = x\n`)

  const { status, stderr } = spawnSync(join(ROOT, 'node_modules/.bin/biome'), ['lint', '--vcs-enabled=false', file], {
    cwd: project,
    encoding: 'utf8',
  })
  expect([status === 0, stderr.includes('noRestrictedImports')]).toEqual([isAllowed, !isAllowed])
})
