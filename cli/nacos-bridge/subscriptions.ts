import type * as z from 'zod'
import type { Access, ApiClient } from './api-client.ts'
import type { Batcher } from './batcher.ts'
import type { Connection } from './connection.ts'
import type { Message } from './payload.ts'
import { Refusal } from './refusal.ts'
import { type Listener, type Versioned, Watch } from './watch.ts'

/** Of one connection. Java's client opens another connection for each 3,000 configs. */
export const MAX_SUBSCRIPTIONS = 3000

export interface Interest<Key, State> {
  access: Access
  key: Key
  /** What the client is sent when the key has changed. */
  push(state: State): Message
}

interface Subscription<State> {
  token: string
  state: State
  stop(): void
}

/** The configs or the services that connections listen to. */
export class Subscriptions<Key, State extends Versioned> {
  readonly #api: ApiClient
  readonly #kind: string
  readonly #reader: Batcher<Access, Key, State>
  readonly #watches = new Map<string, Watch<Key, State>>()
  /** By topic. */
  readonly #byConnection = new Map<Connection, Map<string, Subscription<State>>>()

  constructor(api: ApiClient, kind: 'configs' | 'services', state: z.ZodType<State>) {
    this.#api = api
    this.#kind = kind
    this.#reader = api.reader(`/${kind}/read`, state)
  }

  /** Always asks Breakwater, which also checks the token. */
  async read(access: Access, key: Key): Promise<State> {
    const state = await this.#reader.add(access, key)
    this.#watches.get(JSON.stringify(access))?.learn(key, state)
    return state
  }

  /** The last state that this connection was answered with or is being pushed. */
  known(connection: Connection, access: Access, key: Key): State | undefined {
    const subscription = this.#byConnection.get(connection)?.get(this.#topicOf(access, key))
    return subscription?.token === access.token ? subscription.state : undefined
  }

  async add(connection: Connection, interest: Interest<Key, State>): Promise<State> {
    const state = await this.read(interest.access, interest.key)
    if (!connection.isClosed) this.#listen(connection, interest, state)
    return state
  }

  remove(connection: Connection, access: Access, key: Key): void {
    const topic = this.#topicOf(access, key)
    this.#byConnection.get(connection)?.get(topic)?.stop()
    this.#byConnection.get(connection)?.delete(topic)
    connection.forget(topic)
  }

  removeAll(connection: Connection): void {
    for (const { stop } of this.#byConnection.get(connection)?.values() ?? []) stop()
    this.#byConnection.delete(connection)
  }

  #listen(connection: Connection, interest: Interest<Key, State>, state: State): void {
    const { access, key } = interest
    const topic = this.#topicOf(access, key)
    const subscriptions = this.#byConnection.get(connection) ?? new Map<string, Subscription<State>>()
    const earlier = subscriptions.get(topic)
    if (!earlier && subscriptions.size >= MAX_SUBSCRIPTIONS)
      throw new Refusal('invalid', `A connection may listen to ${MAX_SUBSCRIPTIONS} ${this.#kind}.`)

    const watch = this.#watchFor(access)
    const subscription = { token: access.token, state, stop: (): void => watch.remove(key, listener) }
    const listener: Listener<State> = {
      changed(next) {
        subscription.state = next
        connection.push(topic, () => interest.push(subscriptions.get(topic)?.state ?? next))
      },
      refused: () => {
        subscription.token = ''
        connection.renew(topic, access.token, (token) => {
          if (subscriptions.get(topic) === subscription) this.#resume(connection, interest, token, subscription.state)
        })
      },
    }
    watch.add(key, state, listener)
    // Only now, so that the key does not leave the poll in between.
    earlier?.stop()
    this.#byConnection.set(connection, subscriptions.set(topic, subscription))
  }

  /** If that fails too, the client is made to connect again, which repeats its subscriptions and shows it the error. */
  #resume(connection: Connection, interest: Interest<Key, State>, token: string, last: State): void {
    const { access, key } = interest
    this.add(connection, { ...interest, access: { ...access, token } }).then(
      (state) => {
        if (state.version !== last.version) connection.push(this.#topicOf(access, key), () => interest.push(state))
      },
      () => connection.drop('A subscription could not be renewed.'),
    )
  }

  #watchFor(access: Access): Watch<Key, State> {
    const id = JSON.stringify(access)
    const watch =
      this.#watches.get(id) ??
      new Watch<Key, State>(
        {
          read: (key) => this.#reader.add(access, key),
          watch: (watched, signal) => this.#api.watch(access, `/${this.#kind}/watch`, watched, signal),
        },
        () => this.#watches.delete(id),
      )
    this.#watches.set(id, watch)
    return watch
  }

  /** The namespace is as the client spelt it, since that is part of the name it knows the key by. */
  #topicOf({ namespace }: Access, key: Key): string {
    return JSON.stringify([this.#kind, namespace, key])
  }
}
