// A gateway as it is usually written for Workers, to compare with. Its object keeps its counts in memory.
import { DurableObject } from 'cloudflare:workers'
import { Hono } from 'hono'
import { createLocalJWKSet, type JSONWebKeySet, jwtVerify } from 'jose'

const LIMIT = 1_000_000

interface Bindings {
  UPSTREAM: Fetcher
  LIMITER: DurableObjectNamespace<Limiter>
}

export class Limiter extends DurableObject {
  #window = { second: 0, calls: 0, failures: 0 }

  enter(): boolean {
    const second = Math.floor(Date.now() / 1000)
    if (second !== this.#window.second) this.#window = { second, calls: 0, failures: 0 }
    return ++this.#window.calls <= LIMIT && this.#window.failures <= this.#window.calls / 2
  }

  exit(hasFailed: boolean): void {
    this.#window.failures += Number(hasFailed)
  }
}

let keys = createLocalJWKSet({ keys: [] })

const app = new Hono<{ Bindings: Bindings }>().put('/keys', async (c) => {
  keys = createLocalJWKSet(await c.req.json<JSONWebKeySet>())
  return c.body(null, 204)
})

for (let route = 0; route < 100; route++) {
  app.all(`/svc/s${route}/*`, async (c) => {
    const { payload } = await jwtVerify(c.req.header('authorization')?.slice('Bearer '.length) ?? '', keys)
    const limiter = c.env.LIMITER.getByName(`s${route}`)
    if (!(await limiter.enter())) return c.body(null, 429)
    const request = new Request(c.req.url.replace(`/svc/s${route}`, ''), c.req.raw)
    request.headers.set('x-user', payload.sub ?? '')
    const response = await c.env.UPSTREAM.fetch(request)
    c.executionCtx.waitUntil(limiter.exit(response.status >= 500))
    return response
  })
}

export default app
