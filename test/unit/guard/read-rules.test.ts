import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { Planner } from '#shared/guard/plan/planner.ts'
import { readRules } from '#shared/guard/rules/read-rules.ts'
import { emptyRuleBook, RULE_TYPES } from '#shared/guard/rules/rule-book.ts'
import { ApiGroups } from '../../../workers/gateway/guard/api-groups.ts'

const r = { resource: 'r', count: 1 }
const findings = (type, rule) => readRules(type, [rule]).problems.map(({ severity, field }) => `${severity} ${field}`)

test.each([
  ['flow', { count: 1 }, 'resource'],
  ['flow', { ...r, grade: 2 }, 'grade'],
  ['flow', { ...r, count: 'many' }, 'count'],
  ['flow', { ...r, strategy: 1 }, 'refResource'],
  ['flow', { ...r, controlBehavior: 1, warmUpPeriodSec: 0 }, 'warmUpPeriodSec'],
  ['flow', { ...r, controlBehavior: 2, maxQueueingTimeMs: 0 }, 'maxQueueingTimeMs'],
  ['flow', { ...r, resource: '(a', regex: true }, 'resource'],
  ['degrade', r, 'timeWindow'],
  ['degrade', { ...r, grade: 1, count: 50, timeWindow: 1 }, 'count'],
  ['param-flow', r, 'paramIdx'],
  ['authority', { resource: 'r', limitApp: ' ' }, 'limitApp'],
  ['system', { qps: true }, 'qps'],
  ['gw-flow', { ...r, paramItem: { parseStrategy: 2 } }, 'paramItem.fieldName'],
  ['gw-flow', { ...r, interval: 1, intervalUnit: 9 }, 'intervalSec'],
  [
    'gw-api-group',
    { apiName: 'g', predicateItems: [{ pattern: 'a++', matchStrategy: 2 }] },
    'predicateItems[0].pattern',
  ],
])('%s rule %j is refused for its %s', (type, rule, field) => {
  expect(findings(type, rule)).toEqual([`error ${field}`])
})

test.each([
  ['flow', { resource: 'r' }, 'count'],
  ['flow', { ...r, cuont: 5 }, 'cuont'],
  ['flow', { ...r, clusterMode: true, clusterConfig: { flowId: 1 } }, 'clusterMode'],
  ['degrade', { ...r, grade: 1, timeWindow: 1 }, 'count'],
  ['param-flow', { ...r, paramIdx: -1 }, 'paramIdx'],
  [
    'param-flow',
    { ...r, paramIdx: 0, paramFlowItemList: [{ object: 'x', classType: 'int', count: 1 }] },
    'paramFlowItemList[0]',
  ],
  [
    'param-flow',
    { ...r, paramIdx: 0, paramFlowItemList: [{ object: '7', classType: 'long', count: 1 }] },
    'paramFlowItemList[0]',
  ],
  ['authority', { resource: 'r', limitApp: 'a, b' }, 'limitApp'],
  ['system', { highestCpuUsage: 0.8 }, 'highestCpuUsage'],
  ['system', { maxThread: 3 }, 'maxThread'],
  ['gw-flow', { ...r, paramItem: { pattern: 'a', matchStrategy: 1 } }, 'paramItem.matchStrategy'],
])('%s rule %j loads with a warning on %s', (type, rule, field) => {
  expect(findings(type, rule)).toEqual([`warning ${field}`])
})

test("the dashboard's form reads as the plain one", () => {
  const dashboard = { app: 'a', ip: '192.0.2.1', port: 8719, gmtCreate: 1, gmtModified: null }
  const hot = { ...r, paramIdx: 0 }
  expect(readRules('param-flow', [{ ...dashboard, rule: { ...hot, limitApp: null } }])).toEqual(
    readRules('param-flow', [hot]),
  )
  expect(
    readRules('gw-flow', [{ ...dashboard, ...r, count: '1', interval: 2, intervalUnit: 2, paramItem: null }]),
  ).toEqual(readRules('gw-flow', [{ ...r, intervalSec: 7200 }]))
})

test('an API group matches exactly, by Ant pattern or by regex, and through nested items', () => {
  const predicateItems = [
    { pattern: '/a' },
    { pattern: '/b', matchStrategy: 1 },
    { items: [{ pattern: '/c/**/z', matchStrategy: 1 }] },
    { pattern: '/d/\\d+', matchStrategy: 2 },
  ]
  const groups = new ApiGroups(readRules('gw-api-group', [{ apiName: 'g', predicateItems }]).rules)
  const paths = ['a', 'a/1', 'b', 'c/z', 'c/1/2/z', 'c/1', 'd/12', 'd/x']
  expect(paths.filter((path) => groups.matching(path.split('/')).length > 0)).toEqual([
    'a',
    'b',
    'c/z',
    'c/1/2/z',
    'd/12',
  ])
})

test('any JSON is either reported, or loads into a planner that works', async () => {
  const fields = [
    'resource',
    'count',
    'grade',
    'strategy',
    'regex',
    'limitApp',
    'refResource',
    'controlBehavior',
    'paramIdx',
    'timeWindow',
    'paramItem',
    'rule',
    'interval',
    'apiName',
    'predicateItems',
    'paramFlowItemList',
  ]
  const value = fc.oneof(
    { weight: 4, arbitrary: fc.constantFrom(0, 1, 2, 3, 'r', true, null, [], {}) },
    { weight: 1, arbitrary: fc.jsonValue() },
  )
  const rule = fc
    .dictionary(fc.constantFrom(...fields), value, { maxKeys: 4 })
    .map((rest) => ({ ...r, paramIdx: 0, timeWindow: 1, ...rest }))
  const property = fc.property(
    fc.constantFrom(...RULE_TYPES),
    fc.array(fc.oneof(rule, fc.jsonValue()), { maxLength: 4 }),
    (type, list) => {
      const { rules, problems } = readRules(type, list)
      const refused = new Set(problems.filter(({ severity }) => severity === 'error').map(({ index }) => index))
      expect(rules.length + refused.size).toBe(list.length)
      const plan = new Planner('a', { ...emptyRuleBook(), [type]: rules }, 'enforced').plan({
        resource: 'r',
        origin: 'o',
        entrance: 'e',
        args: [1],
      })
      expect(() => [...plan]).not.toThrow()
    },
  )
  await fc.assert(property, { seed: 5, numRuns: 1000 })
})
