import { type CharSet, classBody, complement, intersection, rangesOf, union, withBothCases } from './char-set.ts'
import type { PatternScanner } from './scanner.ts'

/** Characters, plus Unicode properties such as `\p{Han}`, whose tables only the engine has. */
export interface CharClass {
  set: CharSet
  properties: string[]
}

export const LINE_ENDS = rangesOf('\n\n\r\r\u0085\u0085\u2028\u2029')
export const VERTICAL_SPACE = union(LINE_ENDS, rangesOf('\v\f'))

const SHORTHANDS: Record<string, CharSet> = {
  d: rangesOf('09'),
  w: rangesOf('09AZ__az'),
  s: rangesOf('\t\r  '),
  v: VERTICAL_SPACE,
  h: rangesOf('\t\t  \u00a0\u00a0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000'),
}

const POSIX = new Map(
  Object.entries({
    Lower: 'az',
    Upper: 'AZ',
    ASCII: '\0\x7f',
    Alpha: 'AZaz',
    Digit: '09',
    Alnum: '09AZaz',
    Punct: '!/:@[`{~',
    Graph: '!~',
    Print: ' ~',
    Blank: '\t\t  ',
    Cntrl: '\0\x1f\x7f\x7f',
    XDigit: '09AFaf',
    Space: '\t\r  ',
  }),
)

const CONTROLS: Record<string, number> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 }

/** Reads what follows a backslash, where it stands for one character or a class of them. */
export function readEscape(scanner: PatternScanner, ignoreCase: boolean): number | CharClass {
  const pair = scanner.match(/u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})/iy)
  if (pair) return String.fromCharCode(...pair.slice(1).map((half) => Number.parseInt(half, 16))).codePointAt(0) ?? 0
  const hex = scanner.match(/x([\da-fA-F]{2})|x\{([\da-fA-F]{1,6})\}|u([\da-fA-F]{4})/y)
  if (hex) return Number.parseInt(hex[1] ?? hex[2] ?? hex[3] ?? '', 16)
  const octal = scanner.match(/0([0-3][0-7]{2}|[0-7]{1,2})/y)
  if (octal) return Number.parseInt(octal[1] ?? '', 8)
  if (scanner.skip('c')) return scanner.codePoint() ^ 64
  const property = scanner.match(/([pP])(?:\{([^}]*)\}|([A-Z]))/y)
  if (property) return readProperty(scanner, property[2] ?? property[3] ?? '', property[1] === 'P', ignoreCase)

  const point = scanner.codePoint()
  const char = String.fromCodePoint(point)
  if (!/[\dA-Za-z]/.test(char)) return point
  const shorthand = SHORTHANDS[char.toLowerCase()]
  if (shorthand) return { set: char === char.toLowerCase() ? shorthand : complement(shorthand), properties: [] }
  if (/[1-9k]/.test(char)) scanner.unsupported('a backreference')
  if (/[GNX]/.test(char)) scanner.unsupported(`\\${char}`)
  return CONTROLS[char] ?? scanner.invalid(`\\${char} has no meaning`)
}

function readProperty(scanner: PatternScanner, name: string, negated: boolean, ignoreCase: boolean): CharClass {
  const posix = POSIX.get(name)
  if (posix) {
    const set = ignoreCase ? withBothCases(rangesOf(posix)) : rangesOf(posix)
    return { set: negated ? complement(set) : set, properties: [] }
  }
  const [, category, script] = /^(?:(?:Is|gc=)?([LMNPSZ][a-z]?|C[cfos])|(?:Is|sc=|script=)([A-Z]\w+))$/.exec(name) ?? []
  if (!(category ?? script) || (ignoreCase && /^L[ltu]$/.test(category ?? ''))) scanner.unsupported(`\\p{${name}}`)
  return { set: [], properties: [`\\${negated ? 'P' : 'p'}{${category ?? script}}`] }
}

export function readQuotation(scanner: PatternScanner): number[] {
  const points: number[] = []
  while (!scanner.done && !scanner.skip('\\E')) points.push(scanner.codePoint())
  return points
}

/** Reads `[…]` from after its opening bracket, into RE2 syntax. */
export function readClass(scanner: PatternScanner, ignoreCase: boolean): string {
  const negated = scanner.skip('^')
  return writeClass(readMembers(scanner, ignoreCase), negated)
}

export function writeClass({ set, properties }: CharClass, negated = false): string {
  const body = classBody(set) + properties.join('')
  return body ? `[${negated ? '^' : ''}${body}]` : `[${negated ? '' : '^'}${classBody(complement([]))}]`
}

function readMembers(scanner: PatternScanner, ignoreCase: boolean): CharClass {
  const sets: CharSet[] = []
  const properties: string[] = []
  const plain = (part: CharClass): CharSet =>
    part.properties.length > 0 ? scanner.unsupported('a Unicode property with && or a nested [^…]') : part.set
  const all = (): CharClass => ({ set: ignoreCase ? withBothCases(union(...sets)) : union(...sets), properties })

  // A bracket that comes first is a member, not the end.
  for (let first = true; first || !scanner.skip(']'); first = false) {
    if (scanner.done) scanner.invalid('a [ is never closed')
    if (scanner.skip('&&')) {
      if (first || scanner.sees(']') || scanner.sees('&')) scanner.unsupported('&& with nothing on one side')
      return { set: intersection(plain(all()), plain(readMembers(scanner, ignoreCase))), properties: [] }
    }
    let part: CharClass
    if (scanner.skip('[^')) part = { set: complement(plain(readMembers(scanner, ignoreCase))), properties: [] }
    else if (scanner.skip('[')) part = readMembers(scanner, ignoreCase)
    else if (scanner.skip('\\Q')) part = { set: readQuotation(scanner).map((point) => [point, point]), properties: [] }
    else part = readRange(scanner, ignoreCase)
    sets.push(part.set)
    properties.push(...part.properties)
  }
  return all()
}

function readRange(scanner: PatternScanner, ignoreCase: boolean): CharClass {
  const member = (): number | CharClass => (scanner.skip('\\') ? readEscape(scanner, ignoreCase) : scanner.codePoint())
  const from = member()
  if (typeof from !== 'number') return from
  const to = scanner.match(/-(?![[\]])/y) ? member() : from
  if (typeof to !== 'number' || to < from) scanner.invalid('a range in [ ] runs backwards or has no end')
  return { set: [[from, to]], properties: [] }
}
