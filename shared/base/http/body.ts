import { decodeText } from '../text/decode.ts'
import { parseJson } from '../text/json.ts'
import { SyntaxProblem } from '../text/syntax-problem.ts'
import { readBytes } from './bytes.ts'
import { Problem } from './problem.ts'

export const MAX_FORM_BYTES = 64 * 1024
export const MAX_JSON_BYTES = 64 * 1024

/** The body as text, in whatever encoding it marks or declares. Throws a SyntaxProblem if that cannot be told. */
export async function readText(request: Request, maxBytes: number): Promise<string> {
  return decodeText(await readBytes(request, maxBytes), declaredCharset(request))
}

export function declaredCharset(request: Request): string | undefined {
  return /charset="?([\w.:-]+)/i.exec(request.headers.get('content-type') ?? '')?.[1]
}

export async function readJson(request: Request, maxBytes: number = MAX_JSON_BYTES): Promise<unknown> {
  try {
    return parseJson(await readText(request, maxBytes))
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    throw new Problem('malformed_body', `Line ${error.line}: ${error.message}`, { members: { line: error.line } })
  }
}

export async function readForm(request: Request, maxBytes: number = MAX_FORM_BYTES): Promise<URLSearchParams> {
  return new URLSearchParams(new TextDecoder().decode(await readBytes(request, maxBytes)))
}

export async function readMultipart(request: Request, maxBytes: number): Promise<FormData> {
  const body = new Response(await readBytes(request, maxBytes), {
    headers: { 'content-type': request.headers.get('content-type') ?? '' },
  })
  return body.formData().catch((cause: unknown) => {
    throw new Problem('malformed_body', 'The body is not a form with a file.', { cause })
  })
}
