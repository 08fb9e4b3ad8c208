import { Hono } from 'hono'
import type * as z from 'zod'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { GuardSettings } from '#shared/guard/settings.ts'
import { fieldErrors, parseFields } from '#shared/http/fields.ts'
import { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import { parseJson } from '#shared/text/json.ts'
import { type Definition, GATEWAY_SETTINGS_SUBJECT, guardSettingsSubject } from '../configs/definition.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import type { AdminApp } from './context.ts'
import { AppParams, commit, publishUpload, type Reading } from './publishing.ts'

export const readGuardSettings = settingsReader(GuardSettings, (settings) => ({ kind: 'guard', settings }))
export const readGatewaySettings = settingsReader(GatewaySettings, (settings) => ({ kind: 'gateway', settings }))

export const settingsApi = new Hono<AdminApp>()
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
  .get('/gateway', async (c) =>
    c.json({ settings: (await snapshotOf(c.env, GATEWAY_APP)).gatewaySettings, problems: [] }),
  )
  .put('/gateway', (c) => publishUpload(c, { subject: GATEWAY_SETTINGS_SUBJECT, empty: {}, read: readGatewaySettings }))

/** The reader throws a SyntaxProblem for text that is not JSON. */
function settingsReader<Settings>(
  schema: z.ZodType<Settings>,
  define: (settings: Settings) => Definition,
): (content: string) => Reading {
  return (content) => {
    const { data: settings, error } = schema.safeParse(parseJson(content))
    if (!error)
      return { listing: { settings }, problems: [], next: { type: 'json', content, definition: define(settings) } }
    const problems = fieldErrors(error).map(({ field, message }) => ({
      severity: 'error' as const,
      field,
      message: `${field || 'Settings'}: ${message}.`,
    }))
    return { listing: {}, problems }
  }
}
