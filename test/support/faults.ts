import { expect } from 'vitest'
import { prelude } from '../../cli/local/prelude.ts'
import { call } from './http.ts'
import { realWait } from './time.ts'

const SWITCHBOARD = `
  const modes = {}
  export default {
    async fetch(request) {
      if (request.method === 'POST') return Response.json(Object.assign(modes, await request.json()))
      const part = new URL(request.url).pathname.slice(1)
      modes.met = (modes.met ?? 0) + Number((modes[part] ?? 'pass') !== 'pass')
      for (let waited = 0; modes[part] === 'hang' && waited < 30_000; waited += 100) await scheduler.wait(100)
      return new Response(modes[part] ?? 'pass')
    },
  }`

const BREAKABLE = `
  import * as main from './index.js'
  const lost = new Set()
  /** The statements of a D1 call as text, if any of them writes. */
  function writeIn(self, [batch]) {
    const statements = (Array.isArray(batch) ? batch : [self]).map(({ statement, params }) => [statement, params])
    return statements.some(([sql]) => /^\\s*(insert|update|delete)/i.test(sql)) && JSON.stringify(statements)
  }
  function breakable(owner, method, part, staleAnswer) {
    const real = owner[method]
    owner[method] = async function (...args) {
      const mode = await (await env.FAULTS.fetch('http://faults/' + part)).text()
      if (mode === 'fail') throw new Error(part + ' is down')
      if (mode === 'stale' && staleAnswer) return staleAnswer()
      const write = mode.includes('write') && writeIn(this, args)
      if (write && mode === 'refuse writes') throw new Error('D1 DB is overloaded')
      const result = await real.apply(this, args)
      if (write && (mode === 'lose write replies' || (mode === 'lose each write once' && !lost.delete(write) && lost.add(write))))
        throw new Error('D1_ERROR: Network connection lost.')
      if (mode === 'lose replies' && Math.random() < 0.3) throw new Error('Network connection lost')
      return result
    }
  }
  for (const [name, database] of Object.entries(env).filter(([name]) => name.endsWith('_DB'))) {
    breakable(Object.getPrototypeOf(database), 'batch', name)
    for (const method of ['all', 'raw', 'run', 'first']) breakable(Object.getPrototypeOf(database.prepare('')), method, name)
  }
  for (const [name, { prototype }] of Object.entries(main))
    if (/Object$|Hub$/.test(name)) prototype.crash = function () { this.ctx.abort('crashed') }
  if (env.SNAPSHOTS) {
    const kv = Object.getPrototypeOf(env.SNAPSHOTS)
    const put = kv.put
    let first
    kv.put = function (key, value) {
      if (key === 'snapshot/gateway') first ??= value
      return put.call(this, key, value)
    }
    breakable(kv, 'put', 'KV')
    breakable(kv, 'get', 'KV', () => JSON.parse(first))
    breakable(main.ConfigHub.prototype, 'snapshot', 'hub')
    breakable(main.default, 'fetch', 'control')
    for (const { prototype } of [main.Control, main.GuardObject, main.RelayObject])
      for (const method of Object.getOwnPropertyNames(prototype))
        if (!['constructor', 'alarm', 'crash'].includes(method)) breakable(prototype, method, 'control')
  }`

/**
 * For `arrange`: the real databases, KV, hub and control worker, each behind a switch. A part can be told to `fail`,
 * `hang` or `pass`; KV to be `stale`. A database can `refuse writes`, or run a query and lose the reply: at random
 * (`lose replies`), for every write (`lose write replies`) or for a write's first attempt (`lose each write once`).
 */
export function withSwitches(workers) {
  for (const name of ['control', 'merchant', 'order', 'sso']) {
    workers[name].serviceBindings = { ...workers[name].serviceBindings, FAULTS: 'faults' }
    prelude(workers[name], 'faults', BREAKABLE)
  }
  return [{ name: 'faults', modules: true, compatibilityDate: workers.gateway.compatibilityDate, script: SWITCHBOARD }]
}

/** Clients that each send one request after another, until they are stopped or have sent 2,000. */
export class Crowd {
  /** By kind: `{sent, sentAt, answeredAt, status, json}`. A request that got no answer has the status 0. */
  answers = {}
  #running = []
  #isStopped = false

  /** `make(n)` returns `[method, url, options]`. */
  send(kind, { clients = 1, pauseMs = 20 }, make) {
    this.answers[kind] = []
    let count = 0
    const client = async () => {
      while (!this.#isStopped && count < 2000 * clients) {
        const sent = make(count++)
        const sentAt = Date.now()
        const answer = await call(...sent).catch(() => ({ status: 0, headers: {} }))
        const json = /json/.test(answer.headers['content-type']) ? answer.json : undefined
        this.answers[kind].push({ sent, sentAt, answeredAt: Date.now(), status: answer.status, json })
        await realWait(pauseMs, 'the pause sets the load')
      }
    }
    this.#running.push(...Array.from({ length: clients }, client))
    return this
  }

  async stop() {
    this.#isStopped = true
    await Promise.all(this.#running)
    return this.answers
  }
}

/** Ends an object at once, with whatever calls it is working on. It needs `withSwitches`. */
export async function crashObject(stack, { script, binding, name }) {
  const objects = await stack.miniflare.getDurableObjectNamespace(binding, script)
  await expect(async () => objects.get(objects.idFromName(name)).crash()).rejects.toThrow('crashed')
}
