import { type Matcher, RE2JS, RE2JSException } from 're2js'
import { Problem } from '../../base/http/problem.ts'
import { PatternError } from './scanner.ts'
import { translate } from './translate.ts'

const MAX_LENGTH = 1000
const MAX_PROGRAM_SIZE = 2000
/** Each search is linear, but a replacement makes one per match. This bounds the characters that they may cover. */
const MAX_SEARCHED = 512 * 1024

/** A Java regular expression on a linear-time engine, so that no input can make it backtrack. */
export class JavaPattern {
  readonly source: string
  readonly #pattern: RE2JS
  readonly #lookaheads: { pattern: RE2JS; negative: boolean }[]

  /** Throws a PatternError that says what is wrong or unsupported. */
  constructor(source: string) {
    if (source.length > MAX_LENGTH) throw new PatternError(`A regular expression may have ${MAX_LENGTH} characters`)
    this.source = source
    const { re2, lookaheads } = translate(source)
    this.#pattern = this.#compile(re2)
    this.#lookaheads = lookaheads.map(({ re2, negative }) => ({ pattern: this.#compile(re2), negative }))
  }

  /** Whether the whole text matches. */
  matches(text: string): boolean {
    return (
      this.#pattern.testExact(text) &&
      this.#lookaheads.every(({ pattern, negative }) => pattern.matcher(text).lookingAt() !== negative)
    )
  }

  /** The named groups, if the whole text matches. */
  groups(text: string): Record<string, string | null> | undefined {
    if (!this.matches(text)) return undefined
    const matcher = this.#pattern.matcher(text)
    return matcher.matches() ? matcher.getNamedGroups() : undefined
  }

  /** Java's `replaceAll`, with `$1`, `${name}` and `\` in the replacement checked now and not per request. */
  replacer(replacement: string): (text: string) => string {
    if (this.#lookaheads.length > 0) {
      throw new PatternError(`The regular expression ${this.source} uses a lookahead, which a rewrite does not support`)
    }
    const parts = this.#parseReplacement(replacement)
    return (text) => {
      const matcher = this.#pattern.matcher(text)
      let result = ''
      let copied = 0
      for (let searched = 0; matcher.find(); copied = matcher.end()) {
        searched += text.length - copied
        if (searched > MAX_SEARCHED)
          throw new Problem('too_many_matches', 'This is too long and repetitive to rewrite.')
        result += text.slice(copied, matcher.start()) + parts.map((part) => part(matcher)).join('')
      }
      return result + text.slice(copied)
    }
  }

  #parseReplacement(replacement: string): ((match: Matcher) => string)[] {
    const refuse = (reason: string): never => {
      throw new PatternError(`The replacement ${replacement} is not valid: ${reason}`)
    }
    const groupCount = this.#pattern.groupCount()
    return Array.from(replacement.matchAll(/\\(.)|\$\{(\w*)\}|\$(\d+)|[^\\$]+|./gs), ([all, literal, name, digits]) => {
      if (name !== undefined) {
        if (!Object.hasOwn(this.#pattern.namedGroups(), name)) refuse(`${this.source} has no group named ${name}`)
        return (match) => match.group(name) ?? ''
      }
      if (digits !== undefined) {
        // Java takes as many digits as still name a group; the rest are text.
        let length = 1
        while (length < digits.length && Number(digits.slice(0, length + 1)) <= groupCount) length++
        const group = Number(digits.slice(0, length))
        if (group > groupCount) refuse(`${this.source} has no group ${group}`)
        return (match) => (match.group(group) ?? '') + digits.slice(length)
      }
      if (all === '$' || all === '\\') refuse(`a lone ${all} must be written \\${all}`)
      return () => literal ?? all
    })
  }

  #compile(re2: string): RE2JS {
    // Each repeat takes at least a step, and compiling some hundred thousand only to refuse them takes long.
    const repeats = re2.matchAll(/(?<!\\x?)\{(?:\d+,)?(\d+),?\}/g).reduce((sum, [, count]) => sum + Number(count), 0)
    try {
      const flags = /\(\?<[=!]/.test(re2) ? RE2JS.LOOKBEHINDS : 0
      const pattern = repeats <= MAX_PROGRAM_SIZE ? RE2JS.compile(re2, flags) : undefined
      if (pattern && pattern.programSize() <= MAX_PROGRAM_SIZE) return pattern
    } catch (error) {
      if (!(error instanceof RE2JSException)) throw error
      const reason = error.message.replace('error parsing regexp: ', '').replace(/: `.*$/s, '')
      throw new PatternError(`The regular expression ${this.source} is not valid or not supported: ${reason}`)
    }
    throw new PatternError(
      `The regular expression ${this.source} repeats too much: it is over ${MAX_PROGRAM_SIZE} steps`,
    )
  }
}
