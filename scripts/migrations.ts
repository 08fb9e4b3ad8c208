// Writes the SQL for what has changed in the drizzle schemas. Read it before you commit it: see docs/development.md.
import { execFileSync } from 'node:child_process'
import { DATABASES, ROOT } from '../cli/workers.ts'

const name = process.argv[2]
if (!name) throw new Error('Name the change: npm run generate:migrations -- add_reviews')

for (const owner of Object.keys(DATABASES)) {
  const args = [
    '--dialect=sqlite',
    `--schema=workers/${owner}/schema.ts`,
    `--out=migrations/${owner}`,
    `--name=${name}`,
  ]
  execFileSync('drizzle-kit', ['generate', ...args], { cwd: ROOT, stdio: 'inherit' })
}
