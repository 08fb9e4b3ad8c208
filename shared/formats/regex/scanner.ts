/** A pattern that Java refuses, or that uses something with no linear-time equivalent. */
export class PatternError extends Error {}

export class Scanner {
  readonly #source: string
  #at = 0

  constructor(source: string) {
    this.#source = source
  }

  get done(): boolean {
    return this.#at >= this.#source.length
  }

  sees(text: string): boolean {
    return this.#source.startsWith(text, this.#at)
  }

  skip(text: string): boolean {
    const seen = this.sees(text)
    if (seen) this.#at += text.length
    return seen
  }

  /** Consumes what a sticky expression matches here. */
  match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at
    const found = sticky.exec(this.#source)
    if (found) this.#at = sticky.lastIndex
    return found
  }

  codePoint(): number {
    const point = this.#source.codePointAt(this.#at) ?? this.invalid('it ends too early')
    this.#at += point > 0xffff ? 2 : 1
    return point
  }

  invalid(reason: string): never {
    throw new PatternError(`The regular expression ${this.#source} is not valid: ${reason}`)
  }

  unsupported(feature: string): never {
    throw new PatternError(`The regular expression ${this.#source} uses ${feature}, which is not supported`)
  }
}
