import { Scanner } from '../../base/text/scanner.ts'

/** A pattern that Java refuses, or that uses something with no linear-time equivalent. */
export class PatternError extends Error {}

export class PatternScanner extends Scanner {
  codePoint(): number {
    const point = this.source.codePointAt(this.at) ?? this.invalid('it ends too early')
    this.skip(String.fromCodePoint(point))
    return point
  }

  invalid(reason: string): never {
    throw new PatternError(`The regular expression ${this.source} is not valid: ${reason}`)
  }

  unsupported(feature: string): never {
    throw new PatternError(`The regular expression ${this.source} uses ${feature}, which is not supported`)
  }
}
