import { escaped, withBothCases } from './char-set.ts'
import { LINE_ENDS, readClass, readEscape, readQuotation, VERTICAL_SPACE, writeClass } from './classes.ts'
import { PatternScanner } from './scanner.ts'

export interface Translation {
  re2: string
  /** Lookaheads that open the pattern. RE2 has none, but at the start each is just a second pattern to try. */
  lookaheads: { re2: string; negative: boolean }[]
}

interface Flags {
  ignoreCase: boolean
  dotAll: boolean
}

interface OpenGroup {
  flagsOutside: Flags
  lookahead?: { from: number; negative: boolean }
}

// The text we search has no line breaks at its end, or is matched whole, so Java's `$` and `\Z` mean the very end.
const ANCHORS: [java: string, re2: string][] = [
  ['^', '^'],
  ['\\A', '^'],
  ['$', '\\z'],
  ['\\Z', '\\z'],
  ['\\z', '\\z'],
  ['\\b', '\\b'],
  ['\\B', '\\B'],
]

/** Rewrites a Java regular expression in RE2's syntax with the same meaning, or refuses it by name. */
export function translate(source: string): Translation {
  return new Translator(source).run()
}

class Translator {
  readonly #scanner: PatternScanner
  readonly #groups: OpenGroup[] = []
  readonly #lookaheads: Translation['lookaheads'] = []
  #flags: Flags = { ignoreCase: false, dotAll: false }
  #output = ''

  constructor(source: string) {
    this.#scanner = new PatternScanner(source)
  }

  run(): Translation {
    while (!this.#scanner.done) {
      const piece = this.#next()
      this.#output += piece
    }
    if (this.#groups.length > 0) this.#scanner.invalid('a ( is never closed')
    return { re2: this.#output, lookaheads: this.#lookaheads }
  }

  #next(): string {
    const scanner: PatternScanner = this.#scanner
    if (scanner.skip('(')) return this.#openGroup()
    if (scanner.skip(')')) return this.#closeGroup()
    if (scanner.skip('[')) return readClass(scanner, this.#flags.ignoreCase)
    if (scanner.skip('.')) return writeClass({ set: this.#flags.dotAll ? [] : LINE_ENDS, properties: [] }, true)
    if (scanner.skip('|')) {
      if (this.#groups.length === 0 && this.#lookaheads.length > 0)
        scanner.unsupported('a lookahead in one alternative')
      return '|'
    }

    const quantifier = scanner.match(/(?:[*+?]|\{\d+(?:,\d*)?\})([?+]?)/y)
    if (quantifier) return quantifier[1] === '+' ? scanner.unsupported('a possessive quantifier') : quantifier[0]
    if (scanner.sees('{')) scanner.invalid('a { starts no repetition; write \\{ for the character')

    if (scanner.sees('\\b{')) scanner.unsupported('\\b{g}')
    const anchor = ANCHORS.find(([java]) => scanner.skip(java))
    if (anchor) return anchor[1]
    if (scanner.skip('\\Q')) {
      return readQuotation(scanner)
        .map((point) => this.#literal(point))
        .join('')
    }
    if (scanner.skip('\\R')) return `(?:\\r\\n|${writeClass({ set: VERTICAL_SPACE, properties: [] })})`
    const atom = scanner.skip('\\') ? readEscape(scanner, this.#flags.ignoreCase) : scanner.codePoint()
    return typeof atom === 'number' ? this.#literal(atom) : writeClass(atom)
  }

  #literal(point: number): string {
    if (!this.#flags.ignoreCase) return escaped(point)
    return writeClass({ set: withBothCases([[point, point]]), properties: [] })
  }

  #openGroup(): string {
    const scanner: PatternScanner = this.#scanner
    const group: OpenGroup = { flagsOutside: this.#flags }
    if (scanner.skip('?>')) scanner.unsupported('an atomic group')

    const flags = scanner.match(/\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/y)
    if (flags) {
      const [, on = '', off = '', end] = flags
      const other = /[^is]/.exec(on + off)
      if (other) scanner.unsupported(`the flag (?${other[0]})`)
      const flag = (letter: string, was: boolean): boolean => !off.includes(letter) && (was || on.includes(letter))
      this.#flags = { ignoreCase: flag('i', this.#flags.ignoreCase), dotAll: flag('s', this.#flags.dotAll) }
      // Java would repeat the flags, which match nothing, and not what stands before them.
      if (end === ')') return scanner.match(/[*+?{]/y) ? scanner.invalid('flags cannot be repeated') : ''
    }

    const lookahead = !flags && scanner.match(/\?([=!])/y)
    if (lookahead) {
      if (!/^\^*$/.test(this.#output) || this.#groups.length > 0) scanner.unsupported('a lookahead after its start')
      group.lookahead = { from: this.#output.length, negative: lookahead[1] === '!' }
    }
    this.#groups.push(group)
    if (flags || lookahead) return '(?:'
    return `(${scanner.match(/\?<[=!]|\?<[A-Za-z][A-Za-z\d]*>/y)?.[0] ?? (scanner.sees('?') ? scanner.invalid('a group name must be letters and digits') : '')}`
  }

  #closeGroup(): string {
    const { flagsOutside, lookahead } = this.#groups.pop() ?? this.#scanner.invalid('a ) closes nothing')
    this.#flags = flagsOutside
    if (!lookahead) return ')'
    this.#lookaheads.push({ re2: `${this.#output.slice(lookahead.from)})`, negative: lookahead.negative })
    this.#output = this.#output.slice(0, lookahead.from)
    return ''
  }
}
