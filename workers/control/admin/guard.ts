import { Hono } from 'hono'
import { GuardSettings } from '#shared/guard/settings.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { simulate } from '#shared/guard/simulation/simulate.ts'
import { readJson } from '#shared/http/body.ts'
import { fieldErrors, parseFields } from '#shared/http/fields.ts'
import { parseJson } from '#shared/text/json.ts'
import { guardSettingsSubject } from '../configs/definition.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import type { AdminApp } from './context.ts'
import { AppParams, commit, publishUpload, type Reading } from './publishing.ts'

const MAX_SIMULATION_BYTES = 4 * 1024 * 1024

export const guardApi = new Hono<AdminApp>()
  .post('/simulate', async (c) => {
    const simulation = parseFields(Simulation, await readJson(c.req.raw, MAX_SIMULATION_BYTES))
    const now = Date.now()
    return c.json(simulate(simulation, now - (now % 60_000)))
  })
  .get('/guard/:app', async (c) => {
    const { guardSettings } = await snapshotOf(c.env, parseFields(AppParams, c.req.param()).app)
    return c.json({ settings: guardSettings, problems: [] })
  })
  .put('/guard/:app', (c) => {
    const subject = guardSettingsSubject(parseFields(AppParams, c.req.param()).app)
    return publishUpload(c, { subject, empty: {}, read: readGuardSettings })
  })
  .delete('/guard/:app', async (c) => {
    const version = await commit(c, guardSettingsSubject(parseFields(AppParams, c.req.param()).app))
    return c.json({ settings: GuardSettings.parse({}), problems: [], applied: true, version })
  })

/** Throws a SyntaxProblem for text that is not JSON. */
export function readGuardSettings(content: string): Reading {
  const { data: settings, error } = GuardSettings.safeParse(parseJson(content))
  if (error) {
    const problems = fieldErrors(error).map(({ field, message }) => ({
      severity: 'error' as const,
      field,
      message: `${field || 'Settings'}: ${message}.`,
    }))
    return { listing: {}, problems }
  }
  return {
    listing: { settings },
    problems: [],
    next: { type: 'json', content, definition: { kind: 'guard', settings } },
  }
}
