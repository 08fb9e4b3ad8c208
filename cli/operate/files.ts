import { existsSync, readFileSync, statSync } from 'node:fs'
import { decodeText } from '#shared/base/text/decode.ts'
import { parseJson } from '#shared/base/text/json.ts'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { CliError } from '../errors.ts'

const MAX_FILE_BYTES = 4 * 1024 * 1024

export function readText(path: string, encoding?: string): string {
  if (!existsSync(path)) throw new CliError(`${path} does not exist.`)
  if (statSync(path).size > MAX_FILE_BYTES) throw new CliError(`${path} is larger than ${MAX_FILE_BYTES} bytes.`)
  try {
    return decodeText(readFileSync(path), encoding)
  } catch (error) {
    throw error instanceof SyntaxProblem
      ? new CliError(
          `${path}:${error.line}: error: ${error.message.replace(/ in Content-Type.*/, ' with --encoding.')}`,
        )
      : error
  }
}

export function readJsonFile(path: string, encoding?: string): unknown {
  return readParsed(path, parseJson, encoding)
}

export function readParsed<Value>(path: string, parse: (text: string) => Value, encoding?: string): Value {
  try {
    return parse(readText(path, encoding))
  } catch (error) {
    throw error instanceof SyntaxProblem ? new CliError(`${path}:${error.line}: error: ${error.message}`) : error
  }
}
