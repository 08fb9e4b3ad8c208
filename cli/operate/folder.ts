import { existsSync, globSync, statSync } from 'node:fs'
import { basename, join, parse } from 'node:path'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { type ConfigKey, GATEWAY_APP } from '#shared/contracts/control.ts'
import { RULE_TYPES } from '#shared/guard/rules/rule-book.ts'
import { keyFor, purposeOf } from '../../workers/control/configs/definition.ts'
import { CliError } from '../errors.ts'
import { readText } from './files.ts'
import { MANIFEST, type Manifest, type Metadata, readManifest } from './manifest.ts'

export interface ConfigFile {
  path: string
  key: ConfigKey
  content: string
  metadata: Metadata
}

export interface ReadOptions {
  encoding?: string
  profile?: string
}

/** A name for a route set or an application. */
export function nameFrom(text: string): string {
  return (
    text
      .replace(/[^\w.-]+/g, '-')
      .replace(/^[^A-Za-z\d]+/, '')
      .slice(0, 60) || 'gateway'
  )
}

/** Where a config is kept in a folder. */
export function relativePathOf(key: ConfigKey, type: string): string {
  const purpose = key.namespace === DEFAULT_NAMESPACE ? purposeOf(key) : undefined
  if (purpose?.kind === 'routes') return `routes/${purpose.set}.${type === 'yaml' ? 'yml' : type}`
  return purpose?.kind === 'rules'
    ? `rules/${purpose.app}/${purpose.type}.json`
    : `configs/${key.namespace}/${key.group}/${key.dataId}`
}

export function idOf({ namespace, group, dataId }: ConfigKey): string {
  return `${namespace}/${group}/${dataId}`
}

export function relativePathsIn(folder: string): string[] {
  return globSync('{routes,rules,configs}/**', { cwd: folder })
    .filter((relativePath) => statSync(join(folder, relativePath)).isFile())
    .map((relativePath) => relativePath.replaceAll('\\', '/'))
}

export function isRouteSet(key: ConfigKey): boolean {
  return purposeOf(key)?.kind === 'routes'
}

/** `profile` is for every route set, whatever the folder says of it. */
export function readFolder(folder: string, { encoding, profile }: ReadOptions): ConfigFile[] {
  const manifest = readManifest(folder, encoding)
  // A file whose name begins with a dot is a config only if it is listed: `.env` may be, and `.DS_Store` is not.
  const listed = manifest.keys().filter((relativePath) => existsSync(join(folder, relativePath)))
  const relativePaths = [...new Set([...relativePathsIn(folder), ...listed])]
  checkRenames(folder, relativePaths, manifest)
  if (relativePaths.length === 0) throw new CliError(`${folder} has no files under routes/, rules/ or configs/.`)
  const files = relativePaths.sort().map((relativePath) => {
    const [path, key] = [join(folder, relativePath), keyAt(relativePath)]
    const metadata = { ...manifest.get(relativePath), ...(profile !== undefined && isRouteSet(key) && { profile }) }
    return { path, key, content: readText(path, encoding), metadata }
  })
  const duplicates = [...Map.groupBy(files, ({ key }) => idOf(key)).values()].find(({ length }) => length > 1)
  if (duplicates)
    throw new CliError(`${duplicates.map(({ path }) => path).join(' and ')} are the same config. Remove one.`)
  return files
}

/** A file on its own. It is rules if its name has a rule type in it, as `order-flow-rules.json` does, and else routes. */
export function readLoose(path: string, { encoding, profile, type }: ReadOptions & { type?: string }): ConfigFile {
  const name = basename(path).toLowerCase()
  const named = RULE_TYPES.toSorted((a, b) => b.length - a.length).find((each) =>
    type ? each === type : name.endsWith('.json') && name.includes(each),
  )
  return {
    path,
    content: readText(path, encoding),
    metadata: { profile },
    key: keyFor(
      named
        ? { kind: 'rules', app: GATEWAY_APP, type: named }
        : { kind: 'routes', app: GATEWAY_APP, set: nameFrom(parse(path).name) },
    ),
  }
}

function keyAt(relativePath: string): ConfigKey {
  const [kind, first = '', second, third, ...deeper] = relativePath.split('/')
  const type = RULE_TYPES.find((each) => `${each}.json` === second?.toLowerCase())
  if (kind === 'routes' && !second)
    return keyFor({ kind, app: GATEWAY_APP, set: first.replace(/\.(ya?ml|properties|json)$/i, '') })
  if (kind === 'rules' && type && !third) return keyFor({ kind, app: first, type })
  if (kind === 'configs' && second && third && deeper.length === 0)
    return { namespace: first, group: second, dataId: third }
  throw new CliError(
    `${relativePath} should be routes/<set>.yml, rules/<app>/<${RULE_TYPES.join('|')}>.json or configs/<namespace>/<group>/<data id>.`,
  )
}

/** Renaming a route set's file must not quietly take its profiles away. */
function checkRenames(folder: string, relativePaths: string[], manifest: Manifest): void {
  const gone = manifest
    .keys()
    .find((relativePath) => manifest.get(relativePath)?.profile && !relativePaths.includes(relativePath))
  const unlisted = relativePaths.find(
    (relativePath) => relativePath.startsWith('routes/') && !manifest.has(relativePath),
  )
  if (gone && unlisted)
    throw new CliError(
      `${join(folder, MANIFEST)} has profiles for ${gone}, which is gone, and none for ${unlisted}. Rename or remove that entry.`,
    )
}
