import { CST, Lexer } from 'yaml'

/** What the library's lexer keeps to itself. It has no option for this, so its version is pinned and tests cover it. */
interface LexerInternals {
  /** The least indent of a line that continues the current value. */
  indentNext: number
  parseFlowCollection(): Generator<string, unknown>
  parseQuotedScalar(): Generator<string, unknown>
}

/**
 * YAML wants the later lines of `[…]`, `{…}` or a quoted value indented further than their key. SnakeYAML, which
 * Spring reads with, ignores their indent, and so does this lexer.
 */
export function springLexer(): Lexer {
  const lexer = new Lexer()
  const internals = lexer as unknown as LexerInternals
  for (const step of ['parseFlowCollection', 'parseQuotedScalar'] as const) {
    const parse = internals[step]
    internals[step] = function* (): Generator<string, unknown> {
      const { indentNext } = internals
      internals.indentNext = 0
      const next = yield* parse.call(internals)
      internals.indentNext = indentNext
      return next
    }
  }
  return lexer
}

/** Where the bracket or quote starts that is open at `offset`. One that is never closed shows only on a later line. */
export function openingBefore(text: string, offset: number): number | undefined {
  const brackets: number[] = []
  let at = 0
  for (const token of springLexer().lex(text.slice(0, offset))) {
    if (token === CST.DOCUMENT || token === CST.FLOW_END || token === CST.SCALAR) continue
    if (token === '[' || token === '{') brackets.push(at)
    if (token === ']' || token === '}') brackets.pop()
    if (/^["']/.test(token) && at + token.length >= offset) return at
    at += token.length
  }
  return brackets.at(-1)
}
