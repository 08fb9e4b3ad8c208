// A worker of your own, with a guard and live config: breakwater start --worker examples/own-worker/wrangler.toml
import { liveConfig } from 'breakwater/config'
import { guard, guardRoutes } from 'breakwater/guard'
import { Hono } from 'hono'
import * as z from 'zod'

/** Read from the config `quotes.yml`. */
const config = liveConfig({ schema: z.object({ centsPerKilo: z.coerce.number().default(250) }) })

export default new Hono().use(guardRoutes()).get('/quote/:kilos{\\d+}', async (c) => {
  const exact = async (): Promise<object> => ({
    cents: Number(c.req.param('kilos')) * (await config.get()).centsPerKilo,
  })
  // Past the limit of a rule on `exact-quote`, callers get a rough answer and not an error.
  return c.json(await guard('exact-quote', exact, { blockHandler: () => ({ cents: 1000, estimate: true }) }))
})
