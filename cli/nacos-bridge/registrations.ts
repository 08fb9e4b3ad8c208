import * as z from 'zod'
import type { ServiceName } from '#shared/contracts/nacos-bridge.ts'
import type { Access, ApiClient } from './api-client.ts'
import type { Batcher } from './batcher.ts'
import type { Connection } from './connection.ts'
import { isForbidden, Refusal } from './refusal.ts'

/** The registry calls an instance unhealthy after three of these. */
const BEAT_EVERY_MS = 5000
/** By then the registry has removed a silent instance by itself. */
const RELEASE_ATTEMPTS = 12
const MAX_SERVICES_PER_CONNECTION = 1000

interface Address {
  ip: string
  port: number
  cluster: string
}

interface Registration {
  connection: Connection
  access: Access
  service: ServiceName
  instances: Address[]
  /** Changes under way. There is no beat during one, or it might put back what the client has just replaced. */
  calls: number
  isSuspended: boolean
}

/** The ephemeral instances of each connection. Clients send no heartbeats, so we do, while the connection lasts. */
export class Registrations {
  readonly #replacer: Batcher<Access, ServiceName & { owner: string; instances: Address[] }, null>
  readonly #beater: Batcher<Access, ServiceName & { instances: Address[] }, boolean>
  /** By topic. */
  readonly #byConnection = new Map<Connection, Map<string, Registration>>()
  /** Of closed connections, with the attempts that are left. */
  readonly #unreleased = new Map<Registration, number>()
  readonly #timer = setInterval(() => this.#tick(), BEAT_EVERY_MS).unref()

  constructor(api: ApiClient) {
    this.#replacer = api.writer('/instances/replace', z.null())
    this.#beater = api.writer('/instances/beat', z.boolean())
  }

  /** Makes these the connection's instances of the service, in place of any that it had. */
  async replace(connection: Connection, access: Access, service: ServiceName, instances: Address[]): Promise<void> {
    const topic = topicOf({ access, service })
    const all = this.#byConnection.get(connection) ?? new Map<string, Registration>()
    if (!all.has(topic) && all.size >= MAX_SERVICES_PER_CONNECTION)
      throw new Refusal('invalid', `A connection may register with ${MAX_SERVICES_PER_CONNECTION} services.`)
    // Noted before the call, so that a connection that closes meanwhile releases it.
    const registration = all.get(topic) ?? { connection, access, service, instances: [], calls: 0, isSuspended: false }
    this.#byConnection.set(connection, all.set(topic, registration))
    registration.calls++
    try {
      await this.#replacer.add(access, { ...service, owner: connection.id, instances })
      Object.assign(registration, { access, instances, isSuspended: false })
      connection.forget(topic)
    } finally {
      if (--registration.calls === 0 && registration.instances.length === 0) all.delete(topic)
    }
  }

  releaseAll(connection: Connection): void {
    const released = [...(this.#byConnection.get(connection)?.values() ?? [])]
    this.#byConnection.delete(connection)
    for (const registration of released) void this.#release(registration, RELEASE_ATTEMPTS)
  }

  /** Leaves the instances registered: their applications are still running, and will connect again. */
  close(): void {
    clearInterval(this.#timer)
    this.#byConnection.clear()
  }

  #tick(): void {
    for (const all of this.#byConnection.values()) for (const each of all.values()) void this.#beat(each)
    for (const [registration, attempts] of this.#unreleased) void this.#release(registration, attempts)
    this.#unreleased.clear()
  }

  async #beat(registration: Registration): Promise<void> {
    const { connection, access, service, instances } = registration
    if (registration.calls > 0 || registration.isSuspended) return
    try {
      const addresses = instances.map(({ ip, port, cluster }) => ({ ip, port, cluster }))
      const isKnown = await this.#beater.add(access, { ...service, instances: addresses })
      const isCurrent = registration.instances === instances && registration.calls === 0 && !connection.isClosed
      // The registry has let it lapse, for example while we could not reach it.
      if (!isKnown && isCurrent) await this.replace(connection, access, service, instances)
    } catch (error) {
      if (!isForbidden(error) || registration.access !== access) return
      registration.isSuspended = true
      connection.renew(topicOf(registration), access.token, (token) =>
        Object.assign(registration, { access: { ...access, token }, isSuspended: false }),
      )
    }
  }

  async #release(registration: Registration, attempts: number): Promise<void> {
    const { connection, access, service, instances } = registration
    try {
      await this.#replacer.add(access, { ...service, owner: connection.id, instances: [] })
    } catch (error) {
      if (isForbidden(error))
        connection.renew(topicOf(registration), access.token, (token) =>
          this.#release({ ...registration, access: { ...access, token } }, attempts),
        )
      else if (attempts > 1) this.#unreleased.set(registration, attempts - 1)
      return
    }
    // Another connection may have registered the same address earlier, and still be open.
    const topic = topicOf(registration)
    for (const all of this.#byConnection.values()) {
      const other = all.get(topic)
      if (other?.instances.some((one) => instances.some(({ ip, port }) => one.ip === ip && one.port === port)))
        void this.#beat(other)
    }
  }
}

function topicOf({ access, service }: Pick<Registration, 'access' | 'service'>): string {
  return JSON.stringify(['instances', access.namespace, service])
}
