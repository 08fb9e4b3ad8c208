/** First path segments that no route or rule can take over. */
export const RESERVED_PREFIXES = ['_admin', 'sso', 'nacos', '.well-known'] as const
export type ReservedPrefix = (typeof RESERVED_PREFIXES)[number]

const MAX_DECODINGS = 3

export function reservedPrefixOf(segments: readonly string[]): ReservedPrefix | undefined {
  return RESERVED_PREFIXES.find((prefix) => prefix === segments[0])
}

/** A path's segments as Spring compares them: without `;matrix` parts, then decoded. */
export function segmentsOf(path: string): string[] {
  const segments = path.slice(1).split('/')
  return /[%;]/.test(path) ? segments.map((segment) => percentDecode(withoutMatrix(segment))) : segments
}

/**
 * The segments that the most forgiving upstream would see: one that decodes first, more than once, takes `\` for
 * `/` and skips empty segments. Undefined for a path that every server reads alike.
 */
export function loosestReading(path: string): string[] | undefined {
  if (!/%(2[5ef]|5c|3b)|[;\\]|\/\/|\/\.\.?(\/|$)/i.test(path)) return undefined
  let decoded = path
  for (let round = 0; round < MAX_DECODINGS; round++) decoded = percentDecode(decoded)
  const segments = decoded.split(/[/\\]/).slice(1).map(withoutMatrix)
  return segments.filter((segment, at) => segment !== '' || at === segments.length - 1)
}

export function hasDotSegment(segments: readonly string[] | undefined): boolean {
  return segments?.some((segment) => segment === '.' || segment === '..') ?? false
}

/** Decodes what is well-formed and leaves the rest. */
export function percentDecode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString())
}

function withoutMatrix(segment: string): string {
  const semicolon = segment.indexOf(';')
  return semicolon === -1 ? segment : segment.slice(0, semicolon)
}
