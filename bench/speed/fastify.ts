// The same job on Node, to compare with. Its limit is for this process alone, and it has no breaker or metrics.
import { createPublicKey } from 'node:crypto'
import proxy from '@fastify/http-proxy'
import jwt from '@fastify/jwt'
import rateLimit from '@fastify/rate-limit'
import Fastify from 'fastify'

const [upstream = '', jwk = '', cache] = process.argv.slice(2)
const publicKey = createPublicKey({ format: 'jwk', key: JSON.parse(jwk) }).export({ type: 'spki', format: 'pem' })

const app = Fastify()
await app.register(jwt, { secret: { public: publicKey.toString() }, verify: { cache: cache === 'cached' } })
await app.register(rateLimit, { max: 1_000_000, timeWindow: 1000, keyGenerator: () => 'everyone' })
app.addHook('onRequest', (request) => request.jwtVerify())
for (let route = 0; route < 100; route++) await app.register(proxy, { upstream, prefix: `/svc/s${route}` })
process.send?.(await app.listen({ host: '127.0.0.1', port: 0 }))
process.on('disconnect', () => process.exit())
