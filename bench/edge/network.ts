import type { Clock, Machine } from './clock.ts'

/** Within one location, and the least between any two. */
const LOCAL_RTT_MS = 5
const SLICE_MS = 100

export interface Place extends Machine {
  /** The round trip from here to where the owners are. */
  rttMs: number
  location: string
}

export interface Faults {
  /** The share of calls that are lost on the way there or back. Half of them fail, and half stay silent. */
  loss: number
  /** The share of calls that arrive twice. */
  repeats: number
}

/** A Durable Object: made by its first call, and again by the first call after a restart. */
export class Host<Service extends object> {
  /** Calls by 100 ms of true time. */
  readonly calls = new Map<number, number>()
  readonly #site: Omit<Place, 'isAlive'>
  readonly #make: (place: Place) => Service
  #life: { place: Place; service: Service; inFlight: Set<() => void> } | undefined

  constructor(site: Omit<Place, 'isAlive'>, make: (place: Place) => Service) {
    this.#site = site
    this.#make = make
  }

  get site(): Omit<Place, 'isAlive'> {
    return this.#site
  }

  /** The most calls in any second, wherever it starts. */
  get busiestSecond(): number {
    const from = (slice: number): number =>
      Array.from({ length: 1000 / SLICE_MS }, (_, later) => this.calls.get(slice + later) ?? 0).reduce((a, b) => a + b)
    return Math.max(0, ...[...this.calls.keys()].map(from))
  }

  restart(): void {
    if (!this.#life) return
    this.#life.place.isAlive = false
    for (const breakOff of this.#life.inFlight) breakOff()
    this.#life = undefined
  }

  receive(clock: Clock, call: (service: Service) => unknown): Promise<unknown> {
    const slice = Math.floor(clock.now / SLICE_MS)
    this.calls.set(slice, (this.calls.get(slice) ?? 0) + 1)
    const place = this.#life?.place ?? { ...this.#site, isAlive: true }
    this.#life ??= { place, service: clock.on(place, () => this.#make(place)), inFlight: new Set() }
    const { service, inFlight } = this.#life
    const { promise, resolve, reject } = Promise.withResolvers<unknown>()
    const breakOff = (): void => reject(connectionLost())
    inFlight.add(breakOff)
    clock
      .on(place, async () => call(service))
      .then(resolve, reject)
      .finally(() => inFlight.delete(breakOff))
    return promise
  }
}

export class Network {
  /** Callers whose calls all go unanswered. */
  readonly cutOff = new Set<Place>()
  readonly #clock: Clock
  readonly #random: () => number
  readonly #faults: Faults

  constructor(clock: Clock, random: () => number, faults: Faults) {
    this.#clock = clock
    this.#random = random
    this.#faults = faults
  }

  /** What `from` holds in place of an object's stub. */
  stub<Service extends object>(from: Place, host: Host<Service>): Service {
    return new Proxy({} as Service, {
      get:
        (_, method) =>
        (...args: unknown[]) =>
          this.#call(from, host, method, structuredClone(args)),
    })
  }

  #call<Service extends object>(
    from: Place,
    host: Host<Service>,
    method: string | symbol,
    args: unknown[],
  ): Promise<unknown> {
    const { loss, repeats } = this.#faults
    const { promise, resolve, reject } = Promise.withResolvers<unknown>()
    if (this.cutOff.has(from) || !from.isAlive) return promise
    const rttMs =
      from.location === host.site.location ? Math.min(LOCAL_RTT_MS, from.rttMs) : Math.max(from.rttMs, host.site.rttMs)
    const thereMs = Math.round(rttMs * (0.3 + 0.4 * this.#random()))
    const travel = (ms: number, machine: Place | undefined, arrive: () => void): void => {
      if (this.#random() >= loss / 2) this.#clock.after(ms, machine, arrive)
      else if (this.#random() < 0.5) this.#clock.after(rttMs, from, () => reject(connectionLost()))
    }
    const deliver = (given: unknown[]): Promise<unknown> =>
      host.receive(this.#clock, (service) =>
        Reflect.apply(Reflect.get(service, method) as () => unknown, service, given),
      )

    travel(thereMs, undefined, () =>
      deliver(args).then(
        (answer) => {
          const copy = structuredClone(answer)
          travel(rttMs - thereMs, from, () => resolve(copy))
        },
        (error: unknown) => this.#clock.after(rttMs - thereMs, from, () => reject(error)),
      ),
    )
    if (this.#random() < repeats) {
      const again = structuredClone(args)
      this.#clock.after(thereMs + 500 * this.#random(), undefined, () => deliver(again).catch(() => {}))
    }
    return promise
  }
}

function connectionLost(): Error {
  return Object.assign(new Error('Network connection lost'), { retryable: true })
}
