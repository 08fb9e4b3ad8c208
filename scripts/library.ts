// Compiles what the package exports into lib/. `npm run typecheck` is what checks it.
import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'

rmSync('lib', { recursive: true, force: true })
execFileSync('tsc', ['--project', 'tsconfig.lib.json'], { stdio: 'inherit' })
// An installed copy notices by this that it has been replaced, even by the same version.
writeFileSync('lib/.built', new Date().toISOString())
