/**
 * A map for values with about the same lifetime. It keeps them in the order they were set, so `expire` looks only at
 * the front, and a value stays until those before it have gone. Nothing expires until `expire` is called.
 */
export class ExpiringMap<Key, Value> {
  readonly #items = new Map<Key, { value: Value; expiresAt: number }>()
  readonly #onExpired: ((value: Value, now: number) => void) | undefined

  constructor(onExpired?: (value: Value, now: number) => void) {
    this.#onExpired = onExpired
  }

  /** Oldest first. */
  values(): IteratorObject<Value> {
    return this.#items.values().map(({ value }) => value)
  }

  has(key: Key): boolean {
    return this.#items.has(key)
  }

  get(key: Key): Value | undefined {
    return this.#items.get(key)?.value
  }

  set(key: Key, value: Value, expiresAt: number): Value {
    this.#items.delete(key)
    this.#items.set(key, { value, expiresAt })
    return value
  }

  delete(key: Key): boolean {
    return this.#items.delete(key)
  }

  expire(now: number): void {
    for (const [key, { value, expiresAt }] of this.#items) {
      if (now < expiresAt) break
      this.#items.delete(key)
      this.#onExpired?.(value, now)
    }
  }
}
