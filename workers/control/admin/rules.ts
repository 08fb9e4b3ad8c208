import { Hono } from 'hono'
import * as z from 'zod'
import { readRules } from '#shared/guard/rules/read-rules.ts'
import { RULE_TYPES, type RuleBook, type RuleType } from '#shared/guard/rules/rule-book.ts'
import { parseFields } from '#shared/http/fields.ts'
import { parseJson } from '#shared/text/json.ts'
import { rulesSubject } from '../configs/definition.ts'
import { ConfigStore } from '../configs/store.ts'
import type { AdminApp } from './context.ts'
import { commit, Name, publishUpload, type Reading } from './publishing.ts'

const Params = z.object({ app: Name, type: z.enum(RULE_TYPES) })

export const ruleApi = new Hono<AdminApp>()
  .get('/:app/:type', async (c) => {
    const { app, type } = parseFields(Params, c.req.param())
    const config = await new ConfigStore(c.env.CONTROL_DB).get(rulesSubject(app, type).key)
    return c.json({ rules: await publishedRules(c.env, app, type), problems: [], version: config?.version ?? 0 })
  })
  .put('/:app/:type', (c) => {
    const { app, type } = parseFields(Params, c.req.param())
    return publishUpload(c, {
      subject: rulesSubject(app, type),
      empty: { rules: [] },
      read: (content) => readRuleFile(type, content),
    })
  })
  .delete('/:app/:type', async (c) => {
    const { app, type } = parseFields(Params, c.req.param())
    return c.json({ rules: [], problems: [], applied: true, version: await commit(c, rulesSubject(app, type)) })
  })

/** Throws a SyntaxProblem for text that is not JSON. */
export function readRuleFile(type: RuleType, content: string): Reading {
  const { rules, problems } = readRules(type, parseJson(content))
  return {
    listing: { rules: withoutKeys(rules) },
    problems,
    next: { type: 'json', content, definition: { kind: 'rules', type, rules } },
  }
}

export async function publishedRules(env: ControlEnv, app: string, type: RuleType): Promise<Record<string, unknown>[]> {
  const definition = await new ConfigStore(env.CONTROL_DB).definitionOf(rulesSubject(app, type))
  return definition?.kind === 'rules' ? withoutKeys(definition.rules) : []
}

function withoutKeys(rules: RuleBook[RuleType]): Record<string, unknown>[] {
  return rules.map(({ key: _key, ...rule }) => rule)
}
