import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { V4WorkerOptions } from 'miniflare'
import { bundle } from '../../cli/build.ts'
import { HOST } from '../../cli/local/listener.ts'
import { fetchDirectly } from '../../cli/local/network.ts'
import { bundledWorker } from '../../cli/local/platform.ts'
import { ROOT } from '../../cli/workers.ts'
import { Meter } from '../meter.ts'
import { type Bench, withEcho, withPlatform } from '../platform.ts'
import { Workerd } from '../workerd.ts'
import { type Load, median, type Round, VoidRound, wrk } from '../wrk.ts'
import { publishFullPath } from './full-path.ts'
import { startOrders, startReleasedOrders } from './orders.ts'
import { startFastify, startNginxProxy, startUpstream } from './servers.ts'

const USUAL = { config: join(import.meta.dirname, 'usual/wrangler.toml'), bundle: join(ROOT, 'dist/bench/usual') }
const BARE = 'export default { fetch: (request, env) => env.UPSTREAM.fetch(request) }'

const BARE_TO_HTTP = 'export default { fetch: (request, env) => fetch(env.ORIGIN, request) }'

/** The cheapest way found to send the gateway's five headers and watch for a hang-up. It checks nothing. */
const HEADERS_ONLY = `const principal = 'x'.repeat(700)
  export default {
    async fetch(request, env) {
      const headers = { 'x-forwarded-for': '127.0.0.1', 'x-forwarded-prefix': '/svc/s99', 'x-request-id': crypto.randomUUID(), 'x-origin': 'client', 'x-principal': principal }
      request.headers.forEach((value, name) => { headers[name] = value })
      const { url, method, body, signal } = request
      return env.UPSTREAM.fetch(url, { method, headers, body, signal, redirect: 'manual' })
    },
  }`

/** Long enough for the gateway to have every credential again, after the others have had their turn. */
const WARM_UP_S = 2

/** Those that are compared stand side by side, so that they meet the same noise. */
export const CONTESTANTS = [
  'bare',
  'headers only',
  'as shipped',
  'log off',
  'usual',
  'refusing',
  'every route',
  'fastify, cached',
  'fastify',
  'log off, to HTTP',
  'bare to HTTP',
  'nginx',
  'orders',
  'orders, first release',
] as const
export type Contestant = (typeof CONTESTANTS)[number]

/** With what workerd spent and asked of the platform meanwhile, for each request. */
export type Measured = Round & { cpuMs: number; objectCalls: number; d1Queries: number; kvReads: number }

export interface Race {
  /** A round that is void is missing. */
  rounds: Partial<Record<Contestant, Measured>>[]
  voided: string[]
}

/** Loads each contestant in turn, in an order that is reversed every round. */
export async function race(options: { rounds: number; seconds: number; only?: string[] }): Promise<Race> {
  await bundle(USUAL.config, USUAL.bundle)
  await using upstream = await startUpstream()
  const meter = new Meter()
  const result: Race = { rounds: [], voided: [] }
  const open = { unsafeDirectSockets: [{ host: HOST, port: 0 }] }
  await withPlatform(
    (workers) => {
      for (const worker of Object.values(workers)) meter.attach(worker)
      const { compatibilityDate } = workers.gateway
      const forwarder = (name: string, script: string): V4WorkerOptions => ({
        ...open,
        name,
        modules: [{ type: 'ESModule', path: join(ROOT, `${name}.js`), contents: script }],
        compatibilityDate,
        serviceBindings: { UPSTREAM: 'echo' },
      })
      const toHttp = { ...forwarder('bare-to-http', BARE_TO_HTTP), bindings: { ORIGIN: upstream.origin } }
      fetchDirectly(toHttp)
      return [
        ...withEcho(workers),
        forwarder('bare', BARE),
        toHttp,
        forwarder('headers-only', HEADERS_ONLY),
        { ...open, ...bundledWorker('usual', USUAL.config, USUAL.bundle) },
      ]
    },
    async (bench) => {
      await using servers = new AsyncDisposableStack()
      const entries = await contestants(bench, upstream.origin, servers)
      const names = CONTESTANTS.filter((name) => options.only?.includes(name) ?? true)
      const workerd = new Workerd()
      if (names.includes('orders')) entries.orders = await startOrders(servers)
      if (names.includes('orders, first release')) entries['orders, first release'] = await startReleasedOrders(servers)
      for (let round = 0; round < options.rounds; round++) {
        console.error(`Round ${round + 1} of ${options.rounds}`)
        const measured: Race['rounds'][number] = {}
        for (const name of round % 2 === 0 ? names : names.toReversed()) {
          const entry = entries[name]
          if (!entry) continue
          const { logs, ...load } = entry
          try {
            if (logs) await bench.publish('gateway', {})
            await wrk({ ...load, seconds: round === 0 ? 3 * WARM_UP_S : WARM_UP_S })
            measured[name] = await measure({ ...load, seconds: options.seconds }, workerd, meter)
          } catch (error) {
            if (!(error instanceof VoidRound)) throw error
            result.voided.push(`${name}, round ${round + 1}: ${error.message}`)
          }
          // Requests that were under way when wrk stopped must not count against the next contestant.
          await sleep(200)
          if (logs) await bench.publish('gateway', { accessLogRate: 0 })
        }
        result.rounds.push(measured)
      }
    },
    { handleStructuredLogs: ({ message }) => void meter.hear(message) },
  )
  return result
}

export function medianOf({ rounds }: Race, name: Contestant, field: keyof Measured): number {
  return median(rounds.flatMap((round) => round[name]?.[field] ?? []))
}

/** The median over the rounds of one contestant's figure against another's in the same round. */
export function ratioOf({ rounds }: Race, name: Contestant, other: Contestant, field: keyof Measured): number {
  return median(rounds.flatMap(({ [name]: own, [other]: theirs }) => (own && theirs ? own[field] / theirs[field] : [])))
}

async function measure(load: Load, workerd: Workerd, meter: Meter): Promise<Measured> {
  const [from, cpuBefore] = [Date.now(), workerd.cpuMs]
  const round = await wrk(load)
  return {
    ...round,
    cpuMs: (workerd.cpuMs - cpuBefore) / round.requests,
    objectCalls: meter.count('object call', from) / round.requests,
    d1Queries: meter.count('D1 query', from) / round.requests,
    kvReads: meter.count('KV read', from) / round.requests,
  }
}

type Entry = Omit<Load, 'seconds'> & {
  /** With the default log. The others run with it off. */
  logs?: boolean
}

async function contestants(
  bench: Bench,
  upstream: string,
  servers: AsyncDisposableStack,
): Promise<Partial<Record<Contestant, Entry>>> {
  const { origin, platform } = bench
  const { toBinding, toHttp, toEveryRoute, refused } = await publishFullPath(bench, upstream)
  const bare = (await platform.unsafeGetDirectURL('bare')).origin
  const usual = (await platform.unsafeGetDirectURL('usual')).origin

  const jwks = await (await fetch(`${origin}/sso/jwks`)).json<{ keys: { kid: string }[] }>()
  await fetch(`${usual}/keys`, { method: 'PUT', body: JSON.stringify(jwks) })
  const { kid } = JSON.parse(Buffer.from(toBinding[0]?.token?.split('.')[0] ?? '', 'base64url').toString())
  const jwk = jwks.keys.find((key) => key.kid === kid)

  return {
    'headers only': { origin: (await platform.unsafeGetDirectURL('headers-only')).origin, requests: toBinding },
    bare: { origin: bare, requests: toBinding },
    'log off': { origin, requests: toBinding },
    usual: { origin: usual, requests: toBinding },
    refusing: { origin, requests: refused, expectedStatus: 429 },
    'every route': { origin, requests: toEveryRoute },
    'as shipped': { origin, requests: toBinding, logs: true },
    'fastify, cached': { origin: servers.use(await startFastify(upstream, jwk, 'cached')).origin, requests: toHttp },
    fastify: { origin: servers.use(await startFastify(upstream, jwk, 'verified')).origin, requests: toHttp },
    'log off, to HTTP': { origin, requests: toHttp },
    'bare to HTTP': { origin: (await platform.unsafeGetDirectURL('bare-to-http')).origin, requests: toHttp },
    nginx: { origin: servers.use(await startNginxProxy(upstream)).origin, requests: toHttp },
  }
}
