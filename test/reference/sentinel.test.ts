import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { describeReference, REFERENCE, referenceFile, referenceJson } from '../support/reference.ts'
import { useStack } from '../support/stack.ts'

describeReference('Sentinel', () => {
  const stack = useStack()
  const traces = readdirSync(join(REFERENCE, 'sentinel-traces'), { recursive: true }).filter((file) =>
    file.endsWith('.json'),
  )
  const ruleFiles = referenceJson('real-configs/index.json').filter(({ kind }) => kind === 'sentinel-rules')

  test('there are recordings and rule files to check', () => {
    expect(Math.min(traces.length, ruleFiles.length)).toBeGreaterThan(0)
  })

  test.each(traces)('every call of %s gets the recorded decision and wait', async (file) => {
    const { startMs, rules, calls } = referenceJson(join('sentinel-traces', file))
    const questions = calls.map(({ expect: _outcome, waitMs: _wait, ...call }) => call)
    const { results } = (await stack.admin('POST', '/api/simulate', { startMs, rules, calls: questions })).json

    expect(results.map((result) => result.outcome)).toEqual(calls.map((call) => call.expect))
    expect(calls.filter(({ waitMs = 0 }, index) => Math.abs(results[index].waitMs - waitMs) > 1)).toEqual([])
  })

  test.each(ruleFiles)('$file imports', async ({ file, ruleType, ruleCount }) => {
    const answer = await stack.admin(
      'PUT',
      `/api/rules/imported/${ruleType}`,
      referenceFile(join('real-configs', file)),
    )
    expect([answer.status, answer.json.rules.length]).toEqual([200, ruleCount])
  })
})
