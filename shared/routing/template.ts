import type { Variables } from '../formats/regex/segment-pattern.ts'
import type { BuildContext } from './factory.ts'

export type Template = (variables: Variables) => string

/** How text is made safe for the place it goes. A client chooses what a variable holds. */
export interface Encoding {
  literal(text: string): string
  variable(value: string, spansSegments: boolean): string
}

const component = (text: string): string => encodeURIComponent(text.toWellFormed())

/** Encodes what `unsafe` matches, and a `%` that starts no escape. */
function encoding(unsafe: RegExp): (text: string) => string {
  return (text) => text.replace(/%(?![\da-f]{2})/gi, '%25').replace(unsafe, component)
}

const segments: Encoding['variable'] = (value, spansSegments) =>
  spansSegments ? value.split('/').map(component).join('/') : component(value)

export const IN_PATH: Encoding = { literal: encoding(/[^!-~]+|[?#]/g), variable: segments }
export const IN_QUERY: Encoding = { literal: encoding(/[^!-~]+|[&#]/g), variable: component }
export const IN_URL: Encoding = { literal: encoding(/[^!-~]+/g), variable: segments }
export const IN_HEADER: Encoding = {
  literal: (text) => text,
  variable: (value) => value.replace(/\p{Cc}/gu, component),
}

/** Compiles text in which `{name}` stands for a variable of the route's Path or Host pattern. */
export function template(text: string, { literal, variable }: Encoding, context: BuildContext): Template {
  const parts = text.split(/\{([\p{L}_$][\p{L}\d_$-]*)\}/u).map((piece, at): Template => {
    if (at % 2 === 0) {
      const encoded = literal(piece)
      return () => encoded
    }
    const spansSegments = context.variables.get(piece)
    if (spansSegments === undefined) context.warn(`No Path or Host pattern of this route captures {${piece}}`)
    return (variables) => {
      const value = variables.get(piece)
      return value === undefined ? literal(`{${piece}}`) : variable(value, spansSegments ?? false)
    }
  })
  return parts.length === 1 && parts[0] ? parts[0] : (variables) => parts.map((part) => part(variables)).join('')
}
