import { basename } from 'node:path/posix'
import * as z from 'zod'
import { parseJson } from '#shared/base/text/json.ts'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import type { RuleType } from '#shared/guard/rules/rule-book.ts'
import { keyFor } from '../../workers/control/configs/definition.ts'
import { nameFrom } from '../operate/folder.ts'
import type { Found } from './project.ts'
import type { Application, TextFile } from './spring-files.ts'

const Rules = z.array(z.looseObject({})).min(1)

/** The first type of which a rule has one of these fields. Files are named in too many ways to go by. */
const TELLING_FIELDS: [RuleType, string[]][] = [
  ['gw-api-group', ['apiName']],
  ['system', ['highestSystemLoad', 'highestCpuUsage', 'avgRt', 'maxThread', 'qps']],
  ['gw-flow', ['resourceMode', 'intervalSec', 'paramItem']],
  ['param-flow', ['paramIdx']],
  ['degrade', ['timeWindow']],
  ['flow', ['count']],
  ['authority', ['limitApp']],
]

export function ruleTypeOf({ content }: TextFile): RuleType | undefined {
  const fields = new Set(rulesIn(content)?.flatMap(Object.keys))
  const [type] = TELLING_FIELDS.find(([, names]) => names.some((name) => fields.has(name))) ?? []
  return type === 'system' || type === 'gw-api-group' || fields.has('resource') ? type : undefined
}

/** Files for one application and type are joined. A gateway's rules are the application `gateway`'s, whatever it was called. */
export function moveRules(files: TextFile[], applications: Application[]): Found {
  const placed = files.flatMap((file) => {
    const type = ruleTypeOf(file)
    if (!type) return []
    const owner = ownerOf(file.path, applications)
    const named = /^(.+?)-(?:(?:gw|param)-)?\w+-rules/.exec(basename(file.path))?.[1]
    const isGateway = type.startsWith('gw-') || (owner?.isGateway ?? !named) || named === GATEWAY_APP
    // The gateway's flow rules have no field that must be there.
    const isForRoutes = isGateway && type === 'flow' && !/"(limitApp|strategy)"/.test(file.content)
    const app = isGateway ? GATEWAY_APP : nameFrom(owner?.name ?? named ?? '')
    return { ...file, key: keyFor({ kind: 'rules', app, type: isForRoutes ? 'gw-flow' : type }) }
  })
  const moved = [...Map.groupBy(placed, ({ key }) => key.dataId).values()].flatMap((group) =>
    group.slice(0, 1).map(({ key, content }) => ({
      key,
      type: 'json',
      from: group.map(({ path }) => path),
      content:
        group.length === 1
          ? content
          : `${JSON.stringify(
              group.flatMap((file) => rulesIn(file.content)),
              null,
              2,
            )}\n`,
    })),
  )
  return { moved, left: [] }
}

/** The application that the file is named after or, failing that, the one in whose module it is. */
function ownerOf(path: string, applications: Application[]): Application | undefined {
  const moduleOf = (file: string): string | undefined => /^(.*)src\/main\//.exec(file)?.[1]
  const byLength = applications.toSorted((a, b) => b.name.length - a.name.length)
  return (
    byLength.find(({ name }) => `-${basename(path).replace(/\.json$/i, '')}-`.includes(`-${name}-`)) ??
    applications.find(
      ({ files }) => moduleOf(path) !== undefined && files.some((file) => moduleOf(file.path) === moduleOf(path)),
    )
  )
}

function rulesIn(content: string): z.infer<typeof Rules> | undefined {
  try {
    return Rules.safeParse(parseJson(content)).data
  } catch (error) {
    if (error instanceof SyntaxProblem) return undefined
    throw error
  }
}
