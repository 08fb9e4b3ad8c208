import { type Node, type ParseError, type ParseOptions, parseTree, printParseErrorCode } from 'jsonc-parser'
import { checkJsonSize } from './plain-json.ts'
import { lineAt, SyntaxProblem } from './syntax-problem.ts'

/** Parses JSON. Comments and trailing commas are allowed, as the Java tools whose files we take allow them. */
export function parseJson(text: string): unknown {
  checkJsonSize(text)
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
  checkJsonSize(text)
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
