/**
 * Lets one request wait for work that another request of the isolate is doing.
 *
 * Awaiting the other request's promise would hang if that request ended first. Here each waiter
 * owns its promise and its timer, so the worst that can happen is that it waits its time out.
 */
export class Signal {
  readonly #waiters = new Set<() => void>()

  /** Lets a waiter tell whether it has missed one while it was busy. */
  notifications = 0

  get waiting(): number {
    return this.#waiters.size
  }

  async wait(timeoutMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>()
    const timer = setTimeout(resolve, timeoutMs)
    this.#waiters.add(resolve)
    await promise
    this.#waiters.delete(resolve)
    clearTimeout(timer)
  }

  notify(): void {
    this.notifications++
    for (const wake of this.#waiters) wake()
    this.#waiters.clear()
  }
}
