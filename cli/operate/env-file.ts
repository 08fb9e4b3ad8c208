import { Scanner } from '#shared/base/text/scanner.ts'
import { lineAt, SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { variableNameOf } from '#shared/formats/spring/environment.ts'

const SKIPPED = /\s+|#.*/y
const NAME = /(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=[ \t]*/y
const QUOTED = /(?:'([^']*)'|"((?:[^"\\]|\\[\s\S])*)")[ \t]*(?:#.*)?(?=\n|$)/y
const BARE = /(?!["']).*/y
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' }

/**
 * A `.env` file, as Docker Compose and dotenv read it. Node's own parser passes over a line that it cannot read, and a
 * variable would then be lost without a word. No message quotes the file, as it holds secrets.
 */
export function parseEnvFile(text: string): Map<string, string> {
  const values = new Map<string, string>()
  const scanner = new Scanner(text)
  const refuse = (message: string): never => {
    throw new SyntaxProblem(lineAt(text, scanner.at), message)
  }

  while (!scanner.done) {
    if (scanner.match(SKIPPED)) continue
    const name = variableNameOf(scanner.match(NAME)?.[1] ?? refuse('This line is not NAME=value.'))
    if (values.has(name)) refuse(`${name} is given twice.`)
    const [, single, double] = scanner.match(QUOTED) ?? []
    const bare = (): string =>
      scanner
        .match(BARE)?.[0]
        .replace(/(^|[ \t])#.*/, '')
        .trim() ?? refuse(`The value of ${name} does not end with the quote that it starts with.`)
    values.set(name, single ?? double?.replace(/\\([nrt"\\$])/g, (_, char: string) => ESCAPES[char] ?? char) ?? bare())
  }
  return values
}
