import { MAX_BRIDGE_ITEMS } from '#shared/contracts/nacos-bridge.ts'

/** Of JSON. A larger item travels alone. */
const MAX_BATCH_LENGTH = 512 * 1024

interface Waiting<Item, Result> extends PromiseWithResolvers<Result> {
  item: Item
  length: number
}

type Send<Queue, Item, Result> = (queue: Queue, items: Item[]) => Promise<(Result | Error)[]>

/**
 * Sends the items of each queue in order, with one call under way at a time. Items that arrive meanwhile share the next
 * call, so an item alone waits for nothing and a thousand at once cost a few calls.
 */
export class Batcher<Queue, Item, Result> {
  readonly #send: Send<Queue, Item, Result>
  readonly #queues = new Map<string, Waiting<Item, Result>[]>()

  constructor(send: Send<Queue, Item, Result>) {
    this.#send = send
  }

  add(queue: Queue, item: Item): Promise<Result> {
    const id = JSON.stringify(queue)
    const entry = { item, length: JSON.stringify(item).length, ...Promise.withResolvers<Result>() }
    const waiting = this.#queues.get(id) ?? []
    if (!this.#queues.has(id)) setImmediate(() => this.#drain(id, queue, waiting))
    this.#queues.set(id, waiting)
    waiting.push(entry)
    return entry.promise
  }

  async #drain(id: string, queue: Queue, waiting: Waiting<Item, Result>[]): Promise<void> {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, countThatFits(waiting))
      const items = batch.map(({ item }) => item)
      try {
        const results = await this.#send(queue, items)
        for (const [index, { resolve, reject }] of batch.entries()) {
          const result = results[index]
          if (result === undefined || result instanceof Error) reject(result ?? new Error('The answer is too short'))
          else resolve(result)
        }
      } catch (error) {
        for (const { reject } of batch) reject(error)
      }
    }
    this.#queues.delete(id)
  }
}

function countThatFits(waiting: { length: number }[]): number {
  let total = 0
  const firstLeft = waiting.findIndex(({ length }, index) => {
    total += length
    return index === MAX_BRIDGE_ITEMS || (index > 0 && total > MAX_BATCH_LENGTH)
  })
  return firstLeft === -1 ? waiting.length : firstLeft
}
