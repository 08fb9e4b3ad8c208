import type { Writable } from 'node:stream'

const NEWLINE = 0x0a

/**
 * Holds lines for a reader that may be slow, and never makes the writer wait. It keeps at most twice its capacity:
 * one batch on its way, and one being filled. What does not fit is dropped, and counted in a line that marks the gap.
 */
export class LineBuffer {
  readonly #sink: Writable
  readonly #batch: Buffer
  #used = 0
  #dropped = 0
  #sending: Promise<void> | undefined

  constructor(sink: Writable, capacity: number) {
    // A reader that has gone is no reason to stop.
    this.#sink = sink.on('error', () => {})
    this.#batch = Buffer.allocUnsafe(capacity)
  }

  /** `lines` must end with a newline. */
  write(lines: Buffer): void {
    if (this.#dropped === 0 && this.#used + lines.length <= this.#batch.length) {
      this.#used += lines.copy(this.#batch, this.#used)
    } else {
      for (let at = lines.indexOf(NEWLINE); at >= 0; at = lines.indexOf(NEWLINE, at + 1)) this.#dropped++
    }
    this.#sending ??= this.#send()
  }

  async end(): Promise<void> {
    await this.#sending
    this.#sink.end()
  }

  async #send(): Promise<void> {
    do {
      const gap = this.#dropped > 0 ? `${JSON.stringify({ event: 'output_dropped', lines: this.#dropped })}\n` : ''
      const batch = Buffer.concat([this.#batch.subarray(0, this.#used), Buffer.from(gap)])
      this.#used = 0
      this.#dropped = 0
      await new Promise((resolve) => this.#sink.write(batch, resolve))
    } while (this.#used > 0 || this.#dropped > 0)
    this.#sending = undefined
  }
}
