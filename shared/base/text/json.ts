import { type Node, type ParseError, type ParseOptions, parseTree, printParseErrorCode } from 'jsonc-parser'
import { lineAt, SyntaxProblem } from './syntax-problem.ts'

export const MAX_NESTING = 32

/** A tree of more would not fit in an isolate's memory. */
export const MAX_VALUES = 400_000

/** Parses JSON. Comments and trailing commas are allowed, as the Java tools whose files we take allow them. */
export function parseJson(text: string): unknown {
  checkSize(text)
  try {
    return JSON.parse(text)
  } catch {
    return plainValue(parseJsonTree(text))
  }
}

/** For JSON that other people's programs will read, which may allow nothing more. */
export function parseStrictJson(text: string): unknown {
  parseJsonTree(text, { disallowComments: true })
  return JSON.parse(text)
}

/** Like `parseJson`, but each value keeps its place in the text. */
export function parseJsonTree(text: string, options: ParseOptions = { allowTrailingComma: true }): Node {
  checkSize(text)
  const errors: ParseError[] = []
  const tree = parseTree(text, errors, options)
  const [first] = errors
  if (tree && !first) return tree
  const cause = first ? printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&') : 'value expected'
  throw new SyntaxProblem(lineAt(text, first?.offset ?? 0), `Invalid JSON: ${cause.toLowerCase()}.`)
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function plainValue(node: Node): unknown {
  const children = node.children ?? []
  if (node.type === 'array') return children.map(plainValue)
  if (node.type !== 'object') return node.value
  return Object.fromEntries(children.map(({ children: [key, value] = [] }) => [key?.value, value && plainValue(value)]))
}

function checkSize(text: string): void {
  let depth = 0
  let values = 0
  for (let at = 0; at < text.length; at++) {
    const char = text[at]
    if ((char === ',' || char === '[' || char === '{') && ++values > MAX_VALUES)
      throw new SyntaxProblem(lineAt(text, at), `There are more than ${MAX_VALUES} values.`)
    if (char === '"') at = endOfString(text, at)
    else if (char === '/') at = endOfComment(text, at)
    else if (char === ']' || char === '}') depth = Math.max(0, depth - 1)
    else if ((char === '[' || char === '{') && ++depth > MAX_NESTING) {
      throw new SyntaxProblem(lineAt(text, at), `Nested more than ${MAX_NESTING} levels deep.`)
    }
  }
}

function endOfString(text: string, start: number): number {
  let at = start + 1
  while (at < text.length && text[at] !== '"' && text[at] !== '\n') at += text[at] === '\\' ? 2 : 1
  return at
}

function endOfComment(text: string, start: number): number {
  const closer = text[start + 1] === '/' ? '\n' : text[start + 1] === '*' ? '*/' : undefined
  if (!closer) return start
  const end = text.indexOf(closer, start + 2)
  return end === -1 ? text.length : end + closer.length - 1
}
