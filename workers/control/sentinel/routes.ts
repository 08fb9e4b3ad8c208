import { Hono } from 'hono'
import { readForm } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { type AdminApp, AppParams } from '../admin/context.ts'
import { MAX_CONTENT_BYTES } from '../configs/parse.ts'
import { clusterCommands } from './cluster-commands.ts'
import { CommandRefusal, type Commands } from './command.ts'
import { metricCommands } from './metric-commands.ts'
import { nodeCommands } from './node-commands.ts'
import { ruleCommands } from './rule-commands.ts'

/** The release whose rules and commands these are. A dashboard decides by it what it may ask. */
const SENTINEL_VERSION = '1.8.9'

const COMMANDS: Commands = {
  api: {
    description: 'List the commands',
    run: () => Object.entries(COMMANDS).map(([name, { description }]) => ({ url: `/${name}`, desc: description })),
  },
  version: { description: 'The Sentinel release that this is compatible with', run: () => SENTINEL_VERSION },
  basicInfo: {
    description: 'The host that was asked. Workers have no address of their own, so ip is empty',
    run: ({ c }) => JSON.stringify({ machine: new URL(c.req.url).hostname, ip: '' }, null, '\t'),
  },
  ...ruleCommands,
  ...nodeCommands,
  ...metricCommands,
  ...clusterCommands,
}

/** Sentinel's command API, one for each application. */
export const sentinelRoutes = new Hono<AdminApp>().on(['GET', 'POST'], '/:app/*', async (c) => {
  const { app } = parseFields(AppParams, c.req.param())
  const url = new URL(c.req.url)
  const name = url.pathname.split('/').slice(4).join('/')
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined
  if (!command) return c.text(name ? `Unknown command \`${name}\`` : 'Invalid command', 400)

  const params = url.searchParams
  if (c.req.method === 'POST') {
    const type = c.req.header('content-type')
    if (type && !/^application\/x-www-form-urlencoded/i.test(type))
      return c.text('Only form-encoded POSTs are supported', 415)
    // Percent-encoding can triple the size of a file.
    for (const [key, value] of await readForm(c.req.raw, 3 * MAX_CONTENT_BYTES)) params.set(key, value)
  }
  try {
    const answer = await command.run({ c, app, params, now: Date.now() })
    return typeof answer === 'string' ? c.text(answer) : c.json(answer)
  } catch (error) {
    if (error instanceof CommandRefusal) return c.text(error.message, 400)
    throw error
  }
})
