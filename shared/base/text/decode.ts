import { lineAt, SyntaxProblem } from './syntax-problem.ts'

/**
 * Turns a file into text. The file's own mark beats the declared charset.
 * A legacy code page cannot be told from its bytes, so it has to be declared.
 */
export function decodeText(
  bytes: Uint8Array,
  declaredCharset?: string,
  lineEnds: 'unix' | 'as written' = 'unix',
): string {
  const charset = markedCharset(bytes) ?? declaredCharset ?? 'utf-8'
  const decoded = decoderFor(charset, false).decode(bytes)
  const lenient = lineEnds === 'unix' ? decoded.replace(/\r\n?/g, '\n') : decoded
  if (lenient.includes('\0')) {
    throw new SyntaxProblem(lineAt(lenient, lenient.indexOf('\0')), 'This is binary data or UTF-32. Save it as UTF-8.')
  }
  if (lenient.includes('\uFFFD') && !isValid(bytes, charset)) {
    throw new SyntaxProblem(
      lineAt(lenient, lenient.indexOf('\uFFFD')),
      `The text is not valid ${charset.toUpperCase()}. Save it as UTF-8, or name its encoding in Content-Type, ` +
        'as in "text/plain; charset=gbk".',
    )
  }
  return lenient.replace(/^\uFEFF+/, '')
}

export function markedCharset([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  // Without a mark, UTF-16 shows in the zero half of its first ASCII character.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return undefined
}

function isValid(bytes: Uint8Array, charset: string): boolean {
  try {
    decoderFor(charset, true).decode(bytes)
    return true
  } catch {
    return false
  }
}

function decoderFor(charset: string, fatal: boolean): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal, ignoreBOM: false })
  } catch {
    throw new SyntaxProblem(1, `The charset "${charset}" is not known.`)
  }
}
