/** An object's one alarm, for several users: it goes off at the earliest time that any of them has asked for. */
export class Alarm {
  readonly #storage: DurableObjectStorage
  #dueAt = Number.POSITIVE_INFINITY

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage
  }

  /** This may replace an earlier alarm of the object's previous life, which only makes a sweep late. */
  setBy(time: number): void {
    if (time >= this.#dueAt) return
    this.#dueAt = time
    void this.#storage.setAlarm(time)
  }

  /** Each user must then ask again. */
  noteFired(): void {
    this.#dueAt = Number.POSITIVE_INFINITY
  }
}
