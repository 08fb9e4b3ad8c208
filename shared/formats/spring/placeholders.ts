import { find, type Property } from './property-tree.ts'

const MAX_DEPTH = 16
const MAX_LENGTH = 16_384
const MAX_LOOKUPS = 100_000
const MAX_OUTPUT = 4 * 1024 * 1024

export const MAVEN_TOKEN = /@[A-Za-z][\w.-]{0,200}@/

export class PlaceholderError extends Error {}

/** Fills in `${name}` and `${name:default}` from the other properties of the same file. */
export class Placeholders {
  readonly #root: Property
  #lookups = 0
  #output = 0

  constructor(root: Property) {
    this.#root = root
  }

  /** `isLiteral` names placeholders that are really something else, and stay as written. */
  resolve(text: string, isLiteral: (name: string) => boolean = () => false): string {
    const resolved = this.#resolve(text, isLiteral, [], 0)
    const token = MAVEN_TOKEN.exec(resolved)
    if (token) throw new PlaceholderError(`The Maven token ${token[0]} has no value. Write the value in its place`)
    return resolved
  }

  #resolve(text: string, isLiteral: (name: string) => boolean, within: string[], depth: number): string {
    if (depth > MAX_DEPTH) throw new PlaceholderError(`Placeholders are nested more than ${MAX_DEPTH} deep`)
    let result = ''
    let copied = 0
    for (let start = text.indexOf('${'); start !== -1; start = text.indexOf('${', copied)) {
      const { colon, end } = bounds(text, start)
      if (end === -1 || result.length > MAX_LENGTH) break
      const name = this.#resolve(text.slice(start + 2, colon ?? end), isLiteral, within, depth + 1)
      const value = find(this.#root, name)?.value ?? (colon === undefined ? undefined : text.slice(colon + 1, end))
      if (++this.#lookups > MAX_LOOKUPS) throw new PlaceholderError('The file fills in too many placeholders')
      if (within.includes(name)) throw new PlaceholderError(`The placeholder \${${name}} refers to itself`)
      if (value === undefined && !isLiteral(name)) {
        throw new PlaceholderError(
          `The placeholder \${${name}} has no value. Define it in the file, or write \${${name}:default}`,
        )
      }
      result += text.slice(copied, start)
      result +=
        value === undefined || isLiteral(name)
          ? text.slice(start, end + 1)
          : this.#resolve(value, isLiteral, [...within, name], depth + 1)
      copied = end + 1
    }
    result += text.slice(copied)
    this.#output += result.length
    if (result.length > MAX_LENGTH) throw new PlaceholderError(`A value is longer than ${MAX_LENGTH} characters`)
    if (this.#output > MAX_OUTPUT)
      throw new PlaceholderError(`The file's values come to more than ${MAX_OUTPUT} characters`)
    return result
  }
}

function bounds(text: string, start: number): { colon?: number; end: number } {
  let colon: number | undefined
  for (let at = start + 2, depth = 1; at < text.length; at++) {
    if (text[at] === '{') depth++
    else if (text[at] === ':' && depth === 1) colon ??= at
    else if (text[at] === '}' && --depth === 0) return { colon, end: at }
  }
  return { end: -1 }
}
