import { hasDotSegment, loosestReading, reservedPrefixOf } from '#shared/base/http/paths.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Match, RouteTable } from '#shared/routing/table.ts'
import { isPlatformHost } from './hosts.ts'

export function refuseDotSegments(path: string): void {
  if (hasDotSegment(loosestReading(path))) throw new Problem('malformed_path', 'The path has a . or .. segment.')
}

/**
 * A path goes upstream as it came, and upstreams differ on `%2F`, `//` and `;`. So a path that has them is matched
 * twice, as Spring reads it and as the most forgiving server would, and is refused if the second reading belongs to
 * a reserved prefix, to an earlier route, or to one that authenticates.
 */
export function matchRoute(request: Incoming, table: RouteTable): Match | undefined {
  const loose = loosestReading(request.path)
  if (loose) refuseDotSegments(request.path)
  const match = table.match(request)
  if (!loose || !match) return match

  const rival = table.match(request.withPath(`/${loose.map(encodeURIComponent).join('/')}`))?.route
  const { route } = match
  const isContested =
    rival && rival !== route && (rival.authenticates || table.routes.indexOf(rival) < table.routes.indexOf(route))
  if (isContested || (reservedPrefixOf(loose) && isPlatformHost(request))) {
    throw new Problem(
      'ambiguous_path',
      'Encoded or doubled slashes, or a ; part, make this path mean two different things.',
    )
  }
  return match
}
