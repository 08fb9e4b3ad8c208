import { execFile } from 'node:child_process'
import { promisify, stripVTControlCharacters } from 'node:util'
import * as z from 'zod'
import { CliError } from '../errors.ts'
import { ROOT, WRANGLER, WRANGLER_ENV } from '../workers.ts'

/** Returns what it printed. It has no terminal, so it never stops to ask. */
export async function wrangler(...args: string[]): Promise<string> {
  try {
    return (
      await promisify(execFile)(process.execPath, [WRANGLER, ...args], {
        cwd: ROOT,
        env: { ...WRANGLER_ENV, CI: 'true', BREAKWATER_DEPLOYING: 'true' },
        maxBuffer: 2 ** 26,
      })
    ).stdout
  } catch (error) {
    const { stdout = '', stderr = String(error) } =
      z.object({ stdout: z.string(), stderr: z.string() }).safeParse(error).data ?? {}
    throw new CliError(
      `wrangler ${args.slice(0, 2).join(' ')} failed:\n${stripVTControlCharacters(stderr.trim() || stdout)}`,
    )
  }
}

/** Its JSON may come after a line or two of notices. */
export async function wranglerJson<Result>(schema: z.ZodType<Result>, ...args: string[]): Promise<Result> {
  const printed = await wrangler(...args)
  return schema.parse(JSON.parse(printed.slice(printed.search(/^[[{]/m))))
}
