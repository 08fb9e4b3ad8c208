import QuickLRU from 'quick-lru'
import { type LiveSource, livePolicy } from '../base/runtime/live.ts'
import { Refreshed } from '../base/runtime/refreshed.ts'
import { sleep } from '../base/time/deadline.ts'
import { Balancer } from './balancer.ts'
import type { Endpoint, ServiceName } from './endpoint.ts'
import type { ServiceSettings } from './settings.ts'

const RETRY_RULE_WAIT_MS = 500
const RETRY_RULE_POLL_MS = 125

export interface EndpointSource extends LiveSource {
  endpoints(service: ServiceName): Promise<Endpoint[]>
}

/** An isolate's view of the registry: a balancer for each service that it calls, kept while the registry is out of reach. */
export class Pools {
  readonly #pools = new QuickLRU<string, Refreshed<Balancer>>({ maxSize: 1000 })
  readonly #registry: EndpointSource
  readonly #waitUntil: (work: Promise<unknown>) => void

  constructor(registry: EndpointSource, waitUntil: (work: Promise<unknown>) => void) {
    this.#registry = registry
    this.#waitUntil = waitUntil
  }

  /** Throws only if the registry has never answered for this service. */
  async balancerFor(name: string, { namespace, group, balancer: strategy }: ServiceSettings): Promise<Balancer> {
    const id = `${namespace} ${group} ${name}`
    const pool = this.#pools.get(id) ?? this.#open(id, () => this.#registry.endpoints({ namespace, group, name }))
    let balancer = pool.peek(Date.now()) ?? (await pool.get())

    for (
      let waited = 0;
      strategy === 'retry' && balancer.size === 0 && waited < RETRY_RULE_WAIT_MS;
      waited += RETRY_RULE_POLL_MS
    ) {
      await sleep(RETRY_RULE_POLL_MS)
      pool.expireIfOlderThan(RETRY_RULE_POLL_MS, Date.now())
      balancer = await pool.get()
    }
    return balancer
  }

  #open(id: string, lookUp: () => Promise<Endpoint[]>): Refreshed<Balancer> {
    const load = async (balancer = new Balancer()): Promise<Balancer> => {
      balancer.update(await lookUp())
      return balancer
    }
    const pool = new Refreshed(load, {
      ...livePolicy(() => this.#registry),
      deadlineMs: 1500,
      waitUntil: this.#waitUntil,
    })
    this.#pools.set(id, pool)
    return pool
  }
}
