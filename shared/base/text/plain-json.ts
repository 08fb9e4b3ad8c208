import { lineAt, SyntaxProblem } from './syntax-problem.ts'

export const MAX_NESTING = 32

/** A tree of more would not fit in an isolate's memory. */
export const MAX_VALUES = 400_000

/** Takes no comments, and so needs no parser but the runtime's. `parseJson`'s would add a sixth to a cold start. */
export function parsePlainJson(text: string): unknown {
  checkJsonSize(text)
  try {
    return JSON.parse(text)
  } catch (error) {
    const cause = error instanceof Error ? error.message : `${error}`
    const position = Number(/at position (\d+)/.exec(cause)?.[1] ?? 0)
    throw new SyntaxProblem(lineAt(text, position), `Invalid JSON: ${cause}`)
  }
}

export function checkJsonSize(text: string): void {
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
