import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { newProperty, type Property, TreeBuilder } from './property-tree.ts'

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' }

/** The documents of a `.properties` file, which Spring separates with a `#---` line. */
export function readProperties(text: string): Property[] {
  const builder = new TreeBuilder()
  const lines = text.split('\n')
  let document = newProperty('', 1)
  const documents = [document]

  for (let at = 0; at < lines.length; at++) {
    const line = at + 1
    let piece = lines[at]?.trimStart() ?? ''
    if (/^[#!]---\s*$/.test(piece)) {
      document = newProperty('', line)
      documents.push(document)
    }
    if (piece === '' || /^[#!]/.test(piece)) continue

    let entry = ''
    for (; continues(piece); piece = lines[++at]?.trimStart() ?? '') entry += piece.slice(0, -1)
    const [key, value] = splitEntry(entry + piece)
    Object.assign(builder.descend(document, unescaped(key, line), line), { value: unescaped(value, line), line })
  }
  return documents
}

function continues(line: string): boolean {
  let backslashes = 0
  while (line[line.length - 1 - backslashes] === '\\') backslashes++
  return backslashes % 2 === 1
}

function splitEntry(entry: string): [key: string, value: string] {
  let end = 0
  while (end < entry.length && !/[=:\s]/.test(entry.charAt(end))) end += entry[end] === '\\' ? 2 : 1
  return [entry.slice(0, end), entry.slice(end).replace(/^\s*[=:]?\s*/, '')]
}

function unescaped(text: string, line: number): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/g, (_all, code: string) => {
    if (code === 'u') throw new SyntaxProblem(line, 'Invalid properties: \\u needs four hex digits.')
    return code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code)
  })
}
