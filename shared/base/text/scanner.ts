/** Reads a text from its start, one token at a time. */
export class Scanner {
  readonly source: string
  #at = 0

  constructor(source: string) {
    this.source = source
  }

  get at(): number {
    return this.#at
  }

  get done(): boolean {
    return this.#at >= this.source.length
  }

  sees(text: string): boolean {
    return this.source.startsWith(text, this.#at)
  }

  skip(text: string): boolean {
    const seen = this.sees(text)
    if (seen) this.#at += text.length
    return seen
  }

  /** Consumes what a sticky expression matches here. */
  match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at
    const found = sticky.exec(this.source)
    if (found) this.#at = sticky.lastIndex
    return found
  }
}
