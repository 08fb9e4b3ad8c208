import { JavaPattern } from './java-pattern.ts'
import { PatternError } from './scanner.ts'

export type Variables = Map<string, string>

type Part =
  | { kind: 'literal'; text: string }
  | { kind: 'one'; match(segment: string, into: Variables): boolean }
  | { kind: 'any'; variable?: string }

const MAX_LENGTH = 1000

/** A Spring path or Ant pattern (`?`, `*`, `**`, `{name}`, `{name:regex}`, `{*name}`) over the segments of a path or host. */
export class SegmentPattern {
  readonly source: string
  /** The leading segments that every match must have. */
  readonly literalPrefix: string[]
  readonly variableNames: string[] = []
  readonly #parts: Part[]

  constructor(source: string, separator: '/' | '.') {
    if (source.length > MAX_LENGTH) throw new PatternError(`A pattern may have ${MAX_LENGTH} characters`)
    this.source = source
    const segments = splitOutsideBraces(source, separator)
    if (separator === '/' && segments[0]?.length === 0) segments.shift()
    this.#parts = segments.map((pieces, at) => this.#partOf(pieces, at === segments.length - 1))
    const firstWildcard = this.#parts.findIndex((part) => part.kind !== 'literal')
    this.literalPrefix = segments
      .slice(0, firstWildcard === -1 ? undefined : firstWildcard)
      .map((text) => text.join(''))
  }

  /** True if it matches everything under its literal prefix. */
  get isSubtree(): boolean {
    return this.#parts.length === this.literalPrefix.length + 1 && this.#parts.at(-1)?.kind === 'any'
  }

  /** Wildcard matching that only ever returns to the latest `**`, so it takes at most parts × segments steps. */
  match(segments: readonly string[], into: Variables = new Map()): boolean {
    const parts = this.#parts
    let resume: { part: number; segment: number } | undefined
    for (let at = 0, next = 0; at < parts.length || next < segments.length; ) {
      const part = parts[at]
      const segment = segments[next]
      if (part?.kind === 'any') {
        if (part.variable) into.set(part.variable, ['', ...segments.slice(next)].join('/'))
        if (++at === parts.length) return true
        resume = { part: at, segment: next }
      } else if (
        part &&
        segment !== undefined &&
        (part.kind === 'one' ? part.match(segment, into) : part.text === segment)
      ) {
        at++
        next++
      } else if (resume && resume.segment < segments.length) {
        at = resume.part
        next = ++resume.segment
      } else return false
    }
    return true
  }

  #partOf(pieces: string[], isLast: boolean): Part {
    const text = pieces.join('')
    if (text === '**') return { kind: 'any' }
    if (text === '*') return { kind: 'one', match: (segment) => isLast || segment !== '' }
    if (!/[*?{]/.test(text)) return { kind: 'literal', text }
    if (pieces.length > 1 || !text.startsWith('{')) return this.#mixedPart(pieces)

    if (text.startsWith('{*')) {
      if (!isLast) throw new PatternError(`In the pattern ${this.source}, nothing may follow ${text}`)
      return { kind: 'any', variable: this.#variable(`{${text.slice(2)}`).name }
    }
    const { name, regex } = this.#variable(text)
    const pattern = regex === undefined ? undefined : new JavaPattern(regex)
    return {
      kind: 'one',
      match: (segment, into) => segment !== '' && (pattern?.matches(segment) ?? true) && !!into.set(name, segment),
    }
  }

  /** A segment such as `*.css` or `v{major}.{minor}`. */
  #mixedPart(pieces: string[]): Part {
    const names: string[] = []
    const regex = pieces.map((piece) => {
      if (piece === '*' || piece === '?') return piece === '*' ? '(?s:.*)' : '(?s:.)'
      if (!piece.startsWith('{')) return /\w/.test(piece) ? piece : `\\${piece}`
      const { name, regex = '(?s:.*)' } = this.#variable(piece)
      return `(?<part${names.push(name) - 1}>${regex})`
    })
    const pattern = new JavaPattern(regex.join(''))
    return {
      kind: 'one',
      match: (segment, into) => {
        if (names.length === 0) return pattern.matches(segment)
        const groups = pattern.groups(segment)
        if (groups) for (const [at, name] of names.entries()) into.set(name, groups[`part${at}`] ?? '')
        return !!groups
      },
    }
  }

  #variable(piece: string): { name: string; regex?: string } {
    const [, name, regex] = /^\{([\p{L}_$][\p{L}\d_$-]*)(?::(.+))?\}$/su.exec(piece) ?? []
    if (!name) throw new PatternError(`In the pattern ${this.source}, ${piece} is not {name} or {name:regex}`)
    this.variableNames.push(name)
    return { name, regex }
  }
}

/** Each segment as its pieces: single characters and whole `{…}` groups. */
function splitOutsideBraces(source: string, separator: string): string[][] {
  const segments: string[][] = []
  let pieces: string[] = []
  let piece = ''
  let depth = 0
  let escaped = false
  for (const char of source) {
    if (depth === 0 && char === separator) {
      segments.push(pieces)
      pieces = []
      continue
    }
    piece += char
    if (!escaped && char === '{') depth++
    if (!escaped && char === '}') depth--
    escaped = depth > 0 && !escaped && char === '\\'
    if (depth < 0) break
    if (depth === 0) {
      pieces.push(piece)
      piece = ''
    }
  }
  if (depth !== 0) {
    throw new PatternError(
      `The braces of the pattern ${source} do not pair up. A regex with a comma needs the long form`,
    )
  }
  return [...segments, pieces]
}
