import { type Environment, variableNameOf } from './environment.ts'
import { find, type Property } from './property-tree.ts'

const MAX_DEPTH = 16
const MAX_LENGTH = 16_384
const MAX_LOOKUPS = 100_000
const MAX_OUTPUT = 4 * 1024 * 1024

const MAVEN_TOKEN = /@([A-Za-z][\w.-]{0,200})@/g

type IsLiteral = (name: string) => boolean

export class PlaceholderError extends Error {}

/** Fills in `${name}` and `${name:default}` from the variables, or else from the other properties of the same file. */
export class Placeholders {
  readonly #root: Property
  readonly #environment: Environment | undefined
  #lookups = 0
  #output = 0

  constructor(root: Property, environment?: Environment) {
    this.#root = root
    this.#environment = environment
  }

  /** `isLiteral` names placeholders that are really something else, and stay as written. */
  resolve(text: string, isLiteral: IsLiteral = () => false): string {
    return this.#resolve(text, isLiteral, [], 0)
  }

  /** For a property that a variable of its own name overrides. */
  resolveAs(name: string, text: string): string {
    return this.#environment?.lookUp(name)?.text ?? this.resolve(text)
  }

  /** Maven fills in `@name@` as it builds, so only the file's own text can have one. */
  #withMavenValues(text: string): string {
    return text.replace(MAVEN_TOKEN, (token, name: string) => {
      const variable = this.#environment?.lookUp(name)
      if (!variable) throw this.#missing(`The Maven token ${token}`, name, 'write the value in its place')
      return variable.text
    })
  }

  #missing(what: string, name: string, otherwise: string): PlaceholderError {
    const variable = variableNameOf(name)
    this.#environment?.missing.add(variable)
    const remedy = this.#environment ? `Set it with PUT /_admin/api/variables/${variable}` : 'Define it in the file'
    return new PlaceholderError(`${what} has no value. ${remedy}, or ${otherwise}`)
  }

  #resolve(text: string, isLiteral: IsLiteral, within: string[], depth: number, isVariable = false): string {
    if (depth > MAX_DEPTH) throw new PlaceholderError(`Placeholders are nested more than ${MAX_DEPTH} deep`)
    const plain = (piece: string): string => (isVariable ? piece : this.#withMavenValues(piece))
    let result = ''
    let copied = 0
    for (let start = text.indexOf('${'); start !== -1; start = text.indexOf('${', copied)) {
      const { colon, end } = bounds(text, start)
      if (end === -1 || result.length > MAX_LENGTH) break
      const name = this.#resolve(text.slice(start + 2, colon ?? end), isLiteral, within, depth + 1)
      const variable = isLiteral(name) ? undefined : this.#environment?.lookUp(name)
      const fallback = colon === undefined ? undefined : text.slice(colon + 1, end)
      const value = variable?.text ?? find(this.#root, name)?.value ?? fallback
      if (++this.#lookups > MAX_LOOKUPS) throw new PlaceholderError('The file fills in too many placeholders')
      if (within.includes(name)) throw new PlaceholderError(`The placeholder \${${name}} refers to itself`)
      result += plain(text.slice(copied, start))
      if (isLiteral(name)) result += text.slice(start, end + 1)
      else if (value === undefined)
        throw this.#missing(`The placeholder \${${name}}`, name, `write \${${name}:default}`)
      else if (variable?.secret) result += value
      else result += this.#resolve(value, isLiteral, [...within, name], depth + 1, !!variable)
      copied = end + 1
    }
    result += plain(text.slice(copied))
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
