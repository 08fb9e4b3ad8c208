import type { V4WorkerOptions } from 'miniflare'
import { prelude } from '../cli/local/prelude.ts'

export type Metered = 'object call' | 'binding call' | 'D1 query' | 'KV read' | 'KV write'

/** Counts what workers ask of the platform, from lines that it makes them log. */
export class Meter {
  readonly events: { kind: Metered; worker: string; subject: string; at: number }[] = []

  /** Counting binding calls costs a log line for each request, so it is not for timing. */
  attach(worker: V4WorkerOptions, { bindingCalls = false } = {}): void {
    prelude(
      worker,
      'meter',
      `const note = (kind, subject = '') => console.log('meter ' + JSON.stringify({ kind, worker: '${worker.name}', subject, at: Date.now() }))
       const seen = new Set()
       function watch(owner, method, kind, subjectOf = () => '') {
         const real = owner[method]
         if (seen.has(real)) return
         owner[method] = function (...args) { note(kind, subjectOf(...args)); return real.apply(this, args) }
         seen.add(owner[method])
       }
       for (const [name, binding] of Object.entries(env)) {
         const [type, prototype] = [binding.constructor.name, Object.getPrototypeOf(binding)]
         // A stub is taken for each call.
         if (type === 'DurableObjectNamespace') watch(binding, 'getByName', 'object call', (id) => name + ' ' + id)
         if (type === 'KvNamespace') for (const [method, kind] of [['get', 'KV read'], ['put', 'KV write']]) watch(prototype, method, kind, String)
         if (type === 'D1Database') {
           watch(prototype, 'batch', 'D1 query')
           for (const method of ['all', 'raw', 'run', 'first']) watch(Object.getPrototypeOf(binding.prepare('')), method, 'D1 query')
         }
         if (type === 'Fetcher' && ${bindingCalls}) {
           env[name] = new Proxy(binding, { get: (real, method) => (...args) => { note('binding call', name + '.' + String(method)); return real[method](...args) } })
         }
       }`,
    )
  }

  /** False for a log message that is not the meter's. */
  hear(message: string): boolean {
    const lines = message.split('\n').filter((line) => line.startsWith('meter '))
    for (const line of lines) this.events.push(JSON.parse(line.slice('meter '.length)))
    return lines.length > 0
  }

  count(kind: Metered, from = 0): number {
    return this.events.filter((event) => event.kind === kind && event.at >= from).length
  }
}
