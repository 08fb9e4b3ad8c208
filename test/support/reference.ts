import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe } from 'vitest'
import { ROOT } from '../../cli/workers.ts'

/** Files from other projects, which are read in place and are no part of this one. */
export const REFERENCE = process.env.BREAKWATER_REFERENCE ?? join(ROOT, '..', 'shared', 'reference')

const isPresent = existsSync(REFERENCE)

export function describeReference(name, body) {
  if (isPresent) return describe(name, body)
  process.stderr.write(`Skipping "${name}": there is no reference data at ${REFERENCE}. Set BREAKWATER_REFERENCE.\n`)
  return describe(name, (test) => test.skip('needs the reference data'))
}

export function referenceFile(path) {
  return readFileSync(join(REFERENCE, path))
}

export function referenceJson(path) {
  return JSON.parse(referenceFile(path))
}
