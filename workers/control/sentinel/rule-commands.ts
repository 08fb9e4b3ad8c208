import { percentDecode } from '#shared/base/http/paths.ts'
import type { RuleType, SystemRule } from '#shared/guard/rules/rule-book.ts'
import { keyFor } from '../configs/definition.ts'
import { InvalidConfig } from '../configs/invalid-config.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { type Command, CommandRefusal, type CommandRequest, type Commands, required } from './command.ts'

const BASIC_TYPES: RuleType[] = ['flow', 'degrade', 'authority', 'system']
const SYSTEM_FIELDS = ['highestSystemLoad', 'highestCpuUsage', 'avgRt', 'maxThread', 'qps'] as const

export const ruleCommands: Commands = {
  getRules: {
    description: 'The rules of one type: flow, degrade, authority or system',
    run: (request) => rulesOf(request, basicType(request)),
  },
  setRules: {
    description: 'Replace the rules of one type with those in data',
    run: (request) => replaceRules(request, basicType(request), request.params.get('data') || '[]'),
  },
  ...pair('getParamFlowRules', 'setParamFlowRules', 'param-flow', 'hot-parameter rules'),
  ...pair('gateway/getRules', 'gateway/updateRules', 'gw-flow', 'gateway rules'),
  ...pair('gateway/getApiDefinitions', 'gateway/updateApiDefinitions', 'gw-api-group', 'API groups'),

  getSwitch: {
    description: 'Whether rules are checked at all',
    run: async ({ c, app }) => `Sentinel switch value: ${(await snapshotOf(c.env, app)).guardSettings.enabled}`,
  },
  setSwitch: {
    description: 'Turn all checks on or off: value is true or false',
    async run(request) {
      const value = request.params.get('value') ?? ''
      // Sentinel takes anything but "true" for off, so that a typing mistake drops every limit.
      if (!/^(true|false)$/i.test(value)) throw new CommandRefusal('value must be true or false')
      const key = keyFor({ kind: 'guard', app: request.app })
      await request.c.var.configs.patch(key, { enabled: value.toLowerCase() === 'true' }).catch(asRefusal)
      return `Sentinel set switch value: ${value}`
    },
  },
}

/** As Sentinel lists them. Breakwater's own fields appear only where they are set. */
export async function rulesOf({ c, app }: CommandRequest, type: RuleType): Promise<object[]> {
  const { rules } = await snapshotOf(c.env, app)
  const listed: object[] = type === 'system' ? rules.system.flatMap(oneRulePerField) : rules[type]
  const isShown = ([field, value]: [string, unknown]): boolean =>
    field !== 'key' && !(value === false && ['shadow', 'failClosed', 'adaptive'].includes(field))
  return listed.map((rule) => Object.fromEntries(Object.entries(rule).filter(isShown)))
}

function oneRulePerField(rule: SystemRule): SystemRule[] {
  const unset = { ...rule, adaptive: false, ...Object.fromEntries(SYSTEM_FIELDS.map((field) => [field, -1])) }
  const parts = SYSTEM_FIELDS.filter((field) => rule[field] >= 0).map((field) => ({ ...unset, [field]: rule[field] }))
  return rule.adaptive ? [...parts, { ...unset, adaptive: true }] : parts
}

function pair(getter: string, setter: string, type: RuleType, what: string): Commands {
  const get: Command = { description: `The ${what}`, run: (request) => rulesOf(request, type) }
  const set: Command = {
    description: `Replace the ${what} with those in data`,
    run: (request) => replaceRules(request, type, required(request, 'data', 'Bad data')),
  }
  return { [getter]: get, [setter]: set }
}

function basicType({ params }: CommandRequest): RuleType {
  const type = BASIC_TYPES.find((candidate) => candidate === params.get('type')?.toLowerCase())
  if (!type) throw new CommandRefusal('invalid type')
  return type
}

async function replaceRules(request: CommandRequest, type: RuleType, data: string): Promise<string> {
  // Sentinel decodes `data` twice, so some clients encode it twice.
  const content = /^%5b/i.test(data) ? percentDecode(data.replaceAll('+', ' ')) : data
  await request.c.var.configs
    .publish({ key: keyFor({ kind: 'rules', app: request.app, type }), content })
    .catch(asRefusal)
  return 'success'
}

function asRefusal(error: unknown): never {
  if (!(error instanceof InvalidConfig)) throw error
  const errors = error.parsed.problems.filter((problem) => problem.severity === 'error')
  throw new CommandRefusal(errors.map(({ message }) => message).join('\n'))
}
