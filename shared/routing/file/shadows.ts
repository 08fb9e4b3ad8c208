import { reservedPrefixOf } from '../../base/http/paths.ts'
import type { SegmentPattern } from '../../formats/regex/segment-pattern.ts'
import type { Route } from '../exchange.ts'
import { RouteTable } from '../table.ts'

/** For each route. It keeps a file of thousands of catch-alls from taking quadratic time. */
const MAX_RIVALS = 200

export interface Shadow {
  route: Route
  message: string
}

/** Routes of `set` that can never be reached, or that keep another set's route from being reached. */
export function* findShadows(routes: Route[], set: string): Iterable<Shadow> {
  const table = new RouteTable(routes.filter((route) => route.definition.enabled && !route.isBroken))
  const owners = new Map<string, Route>()

  for (const route of table.routes) {
    const isOurs = route.set === set
    const paths = pathsOf(route)
    for (const path of isOurs ? (paths ?? []) : []) {
      const prefix = reservedPrefixOf(path.literalPrefix)
      if (prefix)
        yield { route, message: `${path.source} is under the reserved prefix /${prefix}/, which no route can serve` }
    }

    const namesake = owners.get(route.id)
    if (namesake && (isOurs || namesake.set === set)) {
      const [ours, other] = isOurs ? [route, namesake] : [namesake, route]
      yield { route: ours, message: `A route of the set ${other.set} has the same id, so rules and metrics cover both` }
    }
    owners.set(route.id, route)

    const winner = winnerOver(route, table)
    if (winner && isOurs)
      yield {
        route,
        message: `It is never reached: ${nameOf(winner, set)} comes first and matches all of its requests`,
      }
    // The last of all routes is there to be overridden.
    else if (winner?.set === set && route.definition.order < 2 ** 31 - 1) {
      yield { route: winner, message: `It takes all the requests of ${nameOf(route, set)}` }
    }
  }
}

function winnerOver(route: Route, table: RouteTable): Route | undefined {
  const paths = pathsOf(route)
  const conditions = new Set(route.predicates.map(({ text }) => text))
  for (const rival of table.candidatesFor(paths?.[0]?.literalPrefix ?? []).slice(0, MAX_RIVALS)) {
    if (rival === route) break
    const asksNoMore = rival.predicates.every(({ text, test }) =>
      test.paths
        ? (paths ?? [undefined]).every((path) => test.paths?.some((wider) => covers(wider, path)))
        : conditions.has(text) && !text.startsWith('Weight'),
    )
    if (asksNoMore) return rival
  }
  return undefined
}

function covers(wider: SegmentPattern, path: SegmentPattern | undefined): boolean {
  if (wider.source === path?.source) return true
  return wider.isSubtree && wider.literalPrefix.every((segment, at) => segment === path?.literalPrefix[at])
}

function pathsOf(route: Route): SegmentPattern[] | undefined {
  return route.predicates.find(({ test }) => test.paths)?.test.paths
}

function nameOf({ id, set }: Route, ourSet: string): string {
  return set === ourSet ? `the route ${id}` : `the route ${id} of the set ${set}`
}
