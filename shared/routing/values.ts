import * as z from 'zod'
import { JavaPattern } from '../formats/regex/java-pattern.ts'
import { PatternError } from '../formats/regex/scanner.ts'
import { parsed, text } from '../formats/spring/values.ts'
import { OWN_HEADER_PREFIX } from '../identity/principal-header.ts'

export const headerName = parsed('a header name', (name) => (/^[\w!#$%&'*+.^`|~-]+$/.test(name) ? name : undefined))

export const requestHeaderName = headerName.refine(
  (name) => !name.toLowerCase().replaceAll('_', '-').startsWith(OWN_HEADER_PREFIX),
  "must not start with X-Breakwater-, which is the gateway's own",
)

export const headerValue = text.regex(/^[\t\P{Cc}]*$/u, 'must not have line breaks or control characters')

/** Files write `$\{name}` for a group, so that Spring does not take it for a placeholder. */
export const replacement = headerValue.transform((written) => written.replaceAll('$\\', '$$'))

export const regex = text.transform((source, context) => {
  try {
    return new JavaPattern(source)
  } catch (error) {
    if (!(error instanceof PatternError)) throw error
    context.addIssue({ code: 'custom', message: `cannot be used. ${error.message}` })
    return z.NEVER
  }
})

/** Spring's names, where they differ from the reason phrases. */
const STATUS_ALIASES: Record<string, number> = {
  MOVED_TEMPORARILY: 302,
  CONTENT_TOO_LARGE: 413,
  PAYLOAD_TOO_LARGE: 413,
  REQUEST_ENTITY_TOO_LARGE: 413,
  REQUEST_URI_TOO_LONG: 414,
  REQUESTED_RANGE_NOT_SATISFIABLE: 416,
  I_AM_A_TEAPOT: 418,
  UNPROCESSABLE_CONTENT: 422,
  UNPROCESSABLE_ENTITY: 422,
}

export const status = parsed('a status from 200 to 599, or a name such as BAD_GATEWAY', (written) => {
  const constant = (name = ''): string => name.toUpperCase().replace(/[ -]/g, '_')
  const name = constant(written)
  const code = /^\d+$/.test(name)
    ? name
    : (STATUS_ALIASES[name] ?? standardStatuses().find(([, text]) => constant(text) === name)?.[0])
  return Number(code) >= 200 && Number(code) <= 599 ? Number(code) : undefined
})

/** Loaded only for a route that names a status, as loading it would lengthen every cold start. */
function standardStatuses(): [string, string | undefined][] {
  return Object.entries(process.getBuiltinModule('node:http').STATUS_CODES)
}
