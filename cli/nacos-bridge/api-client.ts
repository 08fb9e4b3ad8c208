import type { IncomingMessage } from 'node:http'
import { json } from 'node:stream/consumers'
import * as z from 'zod'
import { log, logFailure } from '#shared/base/runtime/log.ts'
import { Outcome, WATCH_HOLD_MS } from '#shared/contracts/nacos-bridge.ts'
import { Batcher } from './batcher.ts'
import { Refusal } from './refusal.ts'
import type { Upstream } from './upstream.ts'

const TIMEOUT_MS = 10_000
/** Each has a socket. Watches count too. */
const MAX_CALLS = 4000
const RESOURCE_NOT_FOUND = 20_004

/** Connections that have these in common share their calls. The bridge has no credential of its own. */
export interface Access {
  token: string
  namespace: string
}

const Result = z.object({ code: z.int(), message: z.string(), data: z.unknown() })

interface Call {
  method: string
  path: string
  body?: string
  headers?: Record<string, string>
  signal?: AbortSignal
}

/** Breakwater's HTTP API under /nacos, called in the name of the bridge's clients. */
export class ApiClient {
  readonly #upstream: Upstream
  #isReachable = true
  #isClosed = false
  #calls = 0

  constructor(upstream: Upstream) {
    this.#upstream = upstream
  }

  /** A call of Nacos's own v2 or v3 API. The answer is undefined for a config that is absent. */
  open(
    { token, namespace }: Access,
    [method, path]: [string, string],
    params: Record<string, unknown>,
    headers?: Record<string, string>,
  ): Promise<unknown> {
    const given = Object.entries({ namespaceId: namespace, ...params }).filter(([, value]) => (value ?? '') !== '')
    const form = `${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}`
    if (method !== 'POST') return this.#call(token, { method, path: `${path}?${form}` })
    return this.#call(token, {
      method,
      path,
      body: form,
      headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
    })
  }

  /** For a call whose items are applied in order. */
  writer<Item, Value>(path: string, value: z.ZodType<Value>): Batcher<Access, Item, Value> {
    return new Batcher((access, items) => this.#batch(access, path, items, value))
  }

  /** For a call that only reads, so that equal items are sent once. */
  reader<Item, Value>(path: string, value: z.ZodType<Value>): Batcher<Access, Item, Value> {
    return new Batcher<Access, Item, Value>(async (access, items) => {
      const ids = items.map((item) => JSON.stringify(item))
      const distinct = new Map(ids.map((id, index) => [id, items[index]]))
      const values = await this.#batch(access, path, [...distinct.values()], value)
      const byId = new Map(Array.from(distinct.keys(), (id, index) => [id, values[index]]))
      return ids.map((id) => byId.get(id) ?? new Error('The answer is too short'))
    })
  }

  /** The places of the items that have changed, as soon as any has, or none after a while. */
  async watch(access: Access, path: string, items: object[], signal: AbortSignal): Promise<number[]> {
    return z.array(z.int()).parse(await this.#post(access, path, items, signal))
  }

  close(): void {
    this.#isClosed = true
  }

  async #batch<Value>(
    access: Access,
    path: string,
    items: unknown[],
    value: z.ZodType<Value>,
  ): Promise<(Value | Error)[]> {
    return z
      .array(Outcome)
      .parse(await this.#post(access, path, items))
      .map((each) =>
        'refused' in each ? Refusal.ofStatus(each.refused.status, each.refused.message) : value.parse(each.value),
      )
  }

  #post({ token, namespace }: Access, path: string, items: unknown[], signal?: AbortSignal): Promise<unknown> {
    const body = JSON.stringify({ namespace, items })
    const headers = { 'content-type': 'application/json' }
    return this.#call(token, { method: 'POST', path: `/bridge${path}`, body, headers, signal })
  }

  async #call(token: string, call: Call): Promise<unknown> {
    const { status, body } = await this.#send(token, call)
    const result = Result.safeParse(body).data
    if (result?.code === 0) return result.data
    if (result?.code === RESOURCE_NOT_FOUND && status === 200) return undefined
    if (result) throw Refusal.ofStatus(status, typeof result.data === 'string' ? result.data : result.message)
    const detail = z.object({ detail: z.string() }).safeParse(body).data?.detail ?? "Is the bridge's --url right?"
    throw new Refusal('failed', `${this.#upstream.origin} answered ${status}. ${detail}`)
  }

  /** Only a watch has a signal, and it is given the time for which it is held. */
  async #send(token: string, { path, body, signal, ...call }: Call): Promise<{ status: number; body: unknown }> {
    if (this.#isClosed) throw new Refusal('failed', 'The bridge is stopping.')
    if (this.#calls >= MAX_CALLS) throw new Refusal('failed', `The bridge has ${MAX_CALLS} calls under way.`)
    const headers = { ...call.headers, authorization: `Bearer ${token}` }
    const request = this.#upstream.request(`/nacos${path}`, { method: call.method, headers, signal })
    const timer = setTimeout(() => request.destroy(new Error('Timed out')), TIMEOUT_MS + (signal ? WATCH_HOLD_MS : 0))
    this.#calls++
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request.on('response', resolve).on('error', reject).end(body)
      })
      const answer = { status: response.statusCode ?? 0, body: await json(response).catch(() => undefined) }
      if (!this.#isReachable) log('nacos_upstream_reached', { url: this.#upstream.origin })
      this.#isReachable = true
      return answer
    } catch (error) {
      if (!signal?.aborted && !this.#isClosed && this.#isReachable) {
        logFailure('nacos_upstream_unreachable', error, { url: this.#upstream.origin })
        this.#isReachable = false
      }
      throw new Refusal('failed', `Breakwater does not answer at ${this.#upstream.origin}. Try again shortly.`)
    } finally {
      this.#calls--
      clearTimeout(timer)
    }
  }
}
