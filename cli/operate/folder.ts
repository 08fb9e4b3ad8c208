import { existsSync, globSync, readFileSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { type ConfigKey, DEFAULT_NAMESPACE, GATEWAY_APP } from '#shared/contracts/control.ts'
import { RULE_TYPES } from '#shared/guard/rules/rule-book.ts'
import { decodeText } from '#shared/text/decode.ts'
import { SyntaxProblem } from '#shared/text/syntax-problem.ts'
import { keyFor, roleOf } from '../../workers/control/configs/definition.ts'
import { CliError } from '../errors.ts'

const MAX_FILE_BYTES = 4 * 1024 * 1024

export interface ConfigFile {
  path: string
  key: ConfigKey
  content: string
}

export function readText(path: string, encoding?: string): string {
  if (!existsSync(path)) throw new CliError(`${path} does not exist.`)
  if (statSync(path).size > MAX_FILE_BYTES) throw new CliError(`${path} is larger than ${MAX_FILE_BYTES} bytes.`)
  try {
    return decodeText(readFileSync(path), encoding)
  } catch (error) {
    throw error instanceof SyntaxProblem
      ? new CliError(
          `${path}:${error.line}: error: ${error.message.replace(/ in Content-Type.*/, ' with --encoding.')}`,
        )
      : error
  }
}

/** Where a config is kept in a folder. */
export function placeOf(key: ConfigKey, type: string): string {
  const role = key.namespace === DEFAULT_NAMESPACE ? roleOf(key) : undefined
  if (role?.kind === 'routes') return `routes/${role.set}.${type === 'yaml' ? 'yml' : type}`
  return role?.kind === 'rules'
    ? `rules/${role.app}/${role.type}.json`
    : `configs/${key.namespace}/${key.group}/${key.dataId}`
}

export function idOf({ namespace, group, dataId }: ConfigKey): string {
  return `${namespace}/${group}/${dataId}`
}

export function readFolder(folder: string, encoding?: string): ConfigFile[] {
  const places = globSync('{routes,rules,configs}/**', { cwd: folder }).filter((place) =>
    statSync(join(folder, place)).isFile(),
  )
  if (places.length === 0) throw new CliError(`${folder} has no files under routes/, rules/ or configs/.`)
  const files = places.sort().map((place) => ({
    path: join(folder, place),
    key: keyAt(place),
    content: readText(join(folder, place), encoding),
  }))
  const twins = [...Map.groupBy(files, ({ key }) => idOf(key)).values()].find(({ length }) => length > 1)
  if (twins) throw new CliError(`${twins.map(({ path }) => path).join(' and ')} are the same config. Remove one.`)
  return files
}

/** A file on its own. It is rules if its name has a rule type in it, as `order-flow-rules.json` does, and else routes. */
export function readLoose(path: string, encoding?: string, type?: string): ConfigFile {
  const name = basename(path).toLowerCase()
  const named = RULE_TYPES.toSorted((a, b) => b.length - a.length).find((each) =>
    type ? each === type : name.endsWith('.json') && name.includes(each),
  )
  return {
    path,
    content: readText(path, encoding),
    key: keyFor(
      named ? { kind: 'rules', app: GATEWAY_APP, type: named } : { kind: 'routes', app: GATEWAY_APP, set: 'file' },
    ),
  }
}

function keyAt(place: string): ConfigKey {
  const [kind, first = '', second, third, ...deeper] = place.split(/[\\/]/)
  const type = RULE_TYPES.find((each) => `${each}.json` === second?.toLowerCase())
  if (kind === 'routes' && !second)
    return keyFor({ kind, app: GATEWAY_APP, set: first.replace(/\.(ya?ml|properties|json)$/i, '') })
  if (kind === 'rules' && type && !third) return keyFor({ kind, app: first, type })
  if (kind === 'configs' && second && third && deeper.length === 0)
    return { namespace: first, group: second, dataId: third }
  throw new CliError(
    `${place} should be routes/<set>.yml, rules/<app>/<${RULE_TYPES.join('|')}>.json or configs/<namespace>/<group>/<data id>.`,
  )
}
