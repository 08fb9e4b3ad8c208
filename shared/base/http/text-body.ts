import { decodeText } from '../text/decode.ts'
import { SyntaxProblem } from '../text/syntax-problem.ts'
import { readBytes } from './bytes.ts'
import { Problem } from './problem.ts'

export const MAX_JSON_BYTES = 64 * 1024

/** The body as text, in whatever encoding it marks or declares. Throws a SyntaxProblem if that cannot be told. */
export async function readText(request: Request, maxBytes: number): Promise<string> {
  return decodeText(await readBytes(request, maxBytes), declaredCharset(request))
}

export function declaredCharset(request: Request): string | undefined {
  return /charset="?([\w.:-]+)/i.exec(request.headers.get('content-type') ?? '')?.[1]
}

/** The body as `parse` reads it. A SyntaxProblem becomes a 400 that names the line. */
export async function readParsed<Value>(
  request: Request,
  parse: (text: string) => Value,
  maxBytes: number = MAX_JSON_BYTES,
): Promise<Value> {
  try {
    return parse(await readText(request, maxBytes))
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    throw new Problem('malformed_body', `Line ${error.line}: ${error.message}`, { members: { line: error.line } })
  }
}
