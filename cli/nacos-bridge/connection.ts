import { randomUUID } from 'node:crypto'
import { type ServerDuplexStream, status } from '@grpc/grpc-js'
import * as z from 'zod'
import { log } from '#shared/base/runtime/log.ts'
import { decode, encode, type Message } from './payload.ts'
import type { PushQueue } from './push-queue.ts'

/** As in Nacos. A client that is alive checks its connection every 5 s. */
const PROBED_AFTER_MS = 20_000
const PROBE_ANSWERED_WITHIN_MS = 5000

const PUSH_AGAIN_AFTER_MS = 3000
const MAX_PUSH_ATTEMPTS = 10

const Ack = z.object({ requestId: z.string() })

interface Push {
  /** Called as it is sent, so that a push that waited or is repeated has the current state. */
  build(): Message
  attempts: number
}

/** One client's stream, which carries our pushes and lasts as long as its TCP connection. */
export class Connection {
  readonly id = randomUUID()
  isSetUp = false
  isClosed = false
  readonly #stream: ServerDuplexStream<Buffer, Buffer>
  readonly #queue: PushQueue
  /** Both by topic. A client that reads slowly thus costs one entry for each, however much changes. */
  readonly #due = new Map<string, Push>()
  readonly #unacknowledged = new Map<string, Push & { requestId: string; sentAt: number }>()
  /** Background work whose token was refused, by topic. */
  readonly #suspended = new Map<string, (token: string) => void>()
  readonly #onClose: () => void
  #token = ''
  #pushes = 0
  #isWriting = false
  #heardAt = performance.now()
  #probedAt: number | undefined
  #lastRefTime = 0

  constructor(stream: ServerDuplexStream<Buffer, Buffer>, queue: PushQueue, onClose: () => void) {
    this.#stream = stream
    this.#queue = queue
    this.#onClose = onClose
    stream.on('data', (bytes: Buffer) => this.#receive(bytes))
    stream.on('end', () => this.#close() && stream.end())
    for (const event of ['cancelled', 'error']) stream.on(event, () => this.#close())
  }

  /** Notes a sign of life, and the token that came with it. */
  heard(token = ''): void {
    this.#heardAt = performance.now()
    this.#probedAt = undefined
    if (!token || token === this.#token) return
    this.#token = token
    const suspended = [...this.#suspended.values()]
    this.#suspended.clear()
    for (const resume of suspended) resume(token)
  }

  /** Goes on with background work under the client's latest token, as soon as that is not the refused one. */
  renew(topic: string, refused: string, resume: (token: string) => void): void {
    if (this.#token !== refused) return void resume(this.#token)
    if (this.#suspended.size === 0) log('nacos_token_refused', { client: this.#stream.getPeer() })
    this.#suspended.set(topic, resume)
  }

  push(topic: string, build: Push['build']): void {
    this.#unacknowledged.delete(topic)
    this.#due.set(topic, { build, attempts: 0 })
    this.#awaitTurn()
  }

  forget(topic: string): void {
    for (const byTopic of [this.#due, this.#unacknowledged, this.#suspended]) byTopic.delete(topic)
  }

  /** Clients discard a list of instances unless its time is later than that of the one before. */
  nextRefTime(now: number): number {
    this.#lastRefTime = Math.max(now, this.#lastRefTime + 1)
    return this.#lastRefTime
  }

  /** Repeats pushes that were not acknowledged, and drops a client that has gone without closing its connection. */
  check(now: number): void {
    if (this.#probedAt !== undefined && now - this.#probedAt > PROBE_ANSWERED_WITHIN_MS)
      return void this.drop('The client did not answer.')
    if (this.#probedAt === undefined && now - this.#heardAt > PROBED_AFTER_MS) {
      this.#probedAt = now
      this.push('probe', () => ({ type: 'ClientDetectionRequest', body: { module: 'internal' } }))
    }
    for (const [topic, push] of this.#unacknowledged) {
      if (now - push.sentAt < PUSH_AGAIN_AFTER_MS) continue
      this.#unacknowledged.delete(topic)
      if (push.attempts < MAX_PUSH_ATTEMPTS) this.#due.set(topic, push)
    }
    this.#awaitTurn()
  }

  /** Only an error status makes every client connect again. */
  drop(details: string): void {
    if (this.#close()) this.#stream.emit('error', { code: status.UNAVAILABLE, details })
  }

  #receive(bytes: Buffer): void {
    this.heard()
    const message = decode(bytes)
    if (message?.type === 'ConnectionSetupRequest') this.isSetUp = true
    // By id alone, since clients acknowledge with the wrong type.
    const acknowledged = Ack.safeParse(message?.body).data?.requestId
    for (const [topic, { requestId }] of this.#unacknowledged)
      if (requestId === acknowledged) return void this.#unacknowledged.delete(topic)
  }

  #awaitTurn(): void {
    if (this.#due.size === 0 || this.#isWriting) return
    this.#isWriting = true
    this.#queue.add(() => this.#write())
  }

  /** Returns how many bytes it has written. */
  #write(): number {
    const [next] = this.#due
    if (!next || this.isClosed) {
      this.#isWriting = false
      return 0
    }
    const [topic, { build, attempts }] = next
    const requestId = `${++this.#pushes}`
    this.#due.delete(topic)
    this.#unacknowledged.set(topic, { build, attempts: attempts + 1, requestId, sentAt: performance.now() })
    const { type, body } = build()
    const bytes = encode({ type, body: { ...body, requestId } })
    this.#stream.write(bytes, () => {
      this.#isWriting = false
      this.#awaitTurn()
    })
    return bytes.length
  }

  /** False if it was closed already. */
  #close(): boolean {
    if (this.isClosed) return false
    this.isClosed = true
    this.#onClose()
    return true
  }
}
