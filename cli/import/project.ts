import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { CliError } from '../errors.ts'
import type { Metadata } from '../operate/manifest.ts'

const MAX_FILES = 200_000
const MAX_DEPTH = 32

/** Build output repeats the sources, and tests have settings of their own. */
const SKIPPED = /(^|\/)(\.[^/]+|node_modules|target|build|out|src\/test)$/

/** One config of the folder that is written. */
export interface Moved {
  key: ConfigKey
  content: string
  type: string
  metadata?: Metadata
  /** Where in the project it was. */
  from: string[]
}

/** Something of the project that was not moved, and why. */
export interface Remark {
  path: string
  message: string
}

export interface Found {
  moved: Moved[]
  left: Remark[]
}

/** The project's files, relative to it and sorted. Links are not followed. */
export function pathsIn(project: string): string[] {
  if (!statSync(project, { throwIfNoEntry: false })?.isDirectory()) throw new CliError(`${project} is not a folder.`)
  const paths: string[] = []
  const walk = (folder: string, depth: number): void => {
    for (const entry of readdirSync(join(project, folder), { withFileTypes: true })) {
      const path = folder ? `${folder}/${entry.name}` : entry.name
      if (entry.isFile() && paths.push(path) > MAX_FILES)
        throw new CliError(`${project} has more than ${MAX_FILES} files. Import a part of it.`)
      if (entry.isDirectory() && !SKIPPED.test(path) && depth < MAX_DEPTH) walk(path, depth + 1)
    }
  }
  walk('', 0)
  return paths.sort()
}
