import type { V4WorkerOptions } from 'miniflare'
import * as z from 'zod'
import { prelude } from '../../cli/local/prelude.ts'

export const TRIP_MS = 150

const Span = z.object({
  /** A `trip` is the delay alone. `waiting` is the whole of that call, and `serving` a call as its object sees it. */
  kind: z.enum(['trip', 'waiting', 'serving', 'alarm', 'timer', 'rows']),
  /** What a trip went to. */
  store: z.enum(['object', 'D1', 'KV read', 'KV write']).optional(),
  subject: z.string().optional(),
  /** The Durable Object in which it happened. */
  object: z.string().optional(),
  from: z.number(),
  to: z.number(),
  rowsRead: z.number().default(0),
  rowsWritten: z.number().default(0),
  /** The size of the database afterwards. */
  bytes: z.number().optional(),
})
export type Span = z.infer<typeof Span>

const IN_WORKER = `
  import { AsyncLocalStorage } from 'node:async_hooks'
  import * as main from './index.js'
  const inObject = new AsyncLocalStorage()
  const begin = (kind, fields) => {
    const span = { kind, object: inObject.getStore(), from: Date.now(), ...fields }
    return (more) => console.log('span ' + JSON.stringify({ ...span, to: Date.now(), ...more }))
  }
  // The answer to raw() does not say how many rows it touched. No guarded request uses that.
  const rowsOf = (results) => ({
    rowsRead: [results].flat().reduce((sum, result) => sum + (result?.meta?.rows_read ?? 0), 0),
    rowsWritten: [results].flat().reduce((sum, result) => sum + (result?.meta?.rows_written ?? 0), 0),
    bytes: [results].flat().at(-1)?.meta?.size_after,
  })

  async function fromAfar(store, subject, call) {
    const [endWait, endTrip] = [begin('waiting', { subject }), begin('trip', { store, subject })]
    await scheduler.wait(${TRIP_MS})
    endTrip()
    let results
    try { return results = await call() } finally { endWait(store === 'D1' && rowsOf(results)) }
  }
  function replace(owner, method, make) {
    owner[method] = make(owner[method])
  }

  for (const [name, binding] of Object.entries(env)) {
    const [type, prototype] = [binding.constructor.name, Object.getPrototypeOf(binding)]
    if (type === 'DurableObjectNamespace') {
      replace(binding, 'getByName', (real) => (id) => new Proxy({}, {
        get: (_, method) => method === 'then' ? undefined : (...args) => fromAfar('object', name, () => real.call(binding, id)[method](...args)),
      }))
    }
    if (type === 'KvNamespace') {
      for (const [method, store] of [['get', 'KV read'], ['put', 'KV write']])
        replace(binding, method, (real) => (...args) => fromAfar(store, name, () => real.apply(binding, args)))
    }
    if (type === 'D1Database') {
      const statement = Object.getPrototypeOf(binding.prepare(''))
      for (const [owner, method] of [[prototype, 'batch'], ...['all', 'raw', 'run', 'first'].map((each) => [statement, each])])
        replace(owner, method, (real) => function (...args) { return fromAfar('D1', name, () => real.apply(this, args)) })
    }
  }

  const timers = new Map()
  replace(globalThis, 'setTimeout', (real) => (run, ms) => {
    if (!inObject.getStore()) return real(run, ms)
    const timer = real(() => { timers.get(timer)?.(); timers.delete(timer); run() }, ms)
    timers.set(timer, begin('timer'))
    return timer
  })
  replace(globalThis, 'clearTimeout', (real) => (timer) => { timers.get(timer)?.(); timers.delete(timer); real(timer) })

  const isCounted = new WeakSet()
  function countRows(storage) {
    const { sql, kv } = storage
    if (isCounted.has(sql)) return
    isCounted.add(sql)
    replace(sql, 'exec', (real) => (...args) => {
      const cursor = real.apply(sql, args)
      if (cursor.rowsWritten) begin('rows')({ rowsWritten: cursor.rowsWritten })
      return cursor
    })
    for (const [owner, method] of [[kv, 'put'], [storage, 'setAlarm']])
      replace(owner, method, (real) => (...args) => { begin('rows')({ rowsWritten: 1 }); return real.apply(owner, args) })
  }
  for (const [name, { prototype }] of Object.entries(main).filter(([name]) => /Object$|Hub$/.test(name))) {
    for (const method of Object.getOwnPropertyNames(prototype).filter((each) => each !== 'constructor')) {
      replace(prototype, method, (real) => function (...args) {
        if (inObject.getStore()) return real.apply(this, args)
        countRows(this.ctx.storage)
        return inObject.run(name + ' ' + this.ctx.id.name, async () => {
          const end = begin(method === 'alarm' ? 'alarm' : 'serving')
          try { return await real.apply(this, args) } finally { end() }
        })
      })
    }
  }`

/** Puts every Durable Object, database and KV namespace far from whoever calls it, and records what then happens. */
export class Distance {
  readonly spans: Span[] = []
  /** When each of the product's own log lines came. */
  readonly logTimes: number[] = []

  attach(worker: V4WorkerOptions): void {
    prelude(worker, 'distance', IN_WORKER)
  }

  hear(message: string): void {
    for (const line of message.split('\n')) {
      if (line.startsWith('span ')) this.spans.push(Span.parse(JSON.parse(line.slice('span '.length))))
      else if (line.startsWith('{"event"')) this.logTimes.push(Date.now())
    }
  }

  /** The longest chain of trips, each after the one before, that fits between two times. */
  tripsInSeries(from: number, to: number): number {
    const trips = this.spans.filter((span) => span.kind === 'trip' && span.from >= from && span.to <= to)
    let [count, freeAt] = [0, from]
    for (const trip of trips.sort((a, b) => a.to - b.to))
      if (trip.from >= freeAt) [count, freeAt] = [count + 1, trip.to]
    return count
  }
}
