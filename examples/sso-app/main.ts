// Registers the example with a running Breakwater, and serves it:
// BREAKWATER_TOKEN=<the admin token> node examples/sso-app
import { serve } from '@hono/node-server'
import * as z from 'zod'
import { exampleApp, metadataFor } from './app.ts'

if (!process.env.BREAKWATER_TOKEN) {
  console.error('Set BREAKWATER_TOKEN to the admin token that `npm start` prints.')
  process.exit(2)
}

const settings = z
  .object({
    BREAKWATER_URL: z.url().default('http://127.0.0.1:8787'),
    BREAKWATER_TOKEN: z.string(),
    PORT: z.coerce.number().default(3000),
  })
  .parse(process.env)
const origin = `http://127.0.0.1:${settings.PORT}`
const issuer = `${settings.BREAKWATER_URL}/sso`

const registered = await fetch(`${issuer}/register`, {
  method: 'POST',
  headers: { authorization: `Bearer ${settings.BREAKWATER_TOKEN}` },
  body: JSON.stringify(metadataFor(origin)),
})
if (!registered.ok) throw new Error(await registered.text())
const client = z.object({ client_id: z.string(), client_secret: z.string() }).parse(await registered.json())

const app = await exampleApp({ origin, issuer, clientId: client.client_id, clientSecret: client.client_secret })
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: settings.PORT }, () => console.log(`Open ${origin}`))
