import type { Variables } from '../formats/regex/segment-pattern.ts'
import { PLATFORM_SET, type RouteSet } from './definition.ts'
import type { Route } from './exchange.ts'
import type { Incoming } from './incoming.ts'

export interface Match {
  route: Route
  variables: Variables
}

interface Branch {
  children: Map<string, Branch>
  /** The places, in `routes`, of the routes whose literal prefix ends here. */
  own: number[]
  /** Those and the ones of the branches above, in order. Worked out when first needed. */
  candidates?: Route[]
  parent?: Branch
}

/** Among routes of equal `order`, the platform's come first, and then the other sets' by name. */
export function inServingOrder(sets: RouteSet[]): RouteSet[] {
  const rank = ({ name }: RouteSet): string => (name === PLATFORM_SET ? '' : name)
  return sets.toSorted((a, b) => (rank(a) < rank(b) ? -1 : 1))
}

/** Finds a request's route. Routes are indexed by the literal start of their paths, so only likely ones are tried. */
export class RouteTable {
  /** Lowest `order` first, then as listed. */
  readonly routes: Route[]
  readonly #root: Branch = { children: new Map(), own: [] }

  constructor(routes: Route[]) {
    this.routes = routes.toSorted((a, b) => a.definition.order - b.definition.order)
    for (const [place, route] of this.routes.entries()) {
      const paths = route.predicates.find(({ test }) => test.paths)?.test.paths
      for (const prefix of paths?.map((path) => path.literalPrefix) ?? [[]]) this.#branchFor(prefix).own.push(place)
    }
  }

  match(request: Incoming): Match | undefined {
    for (const route of this.candidatesFor(request.segments)) {
      const variables: Variables = new Map()
      if (fits(route, request, variables)) return { route, variables }
    }
    return undefined
  }

  /** The first route for this path, whatever else it asks of a request. */
  matchPath(request: Incoming): Route | undefined {
    const hasPath = ({ predicates }: Route): boolean =>
      predicates.every(({ test }) => !test.paths || test(request, new Map()))
    return this.candidatesFor(request.segments).find(hasPath)
  }

  /** Every route that could match a path which starts with these segments and has no other literal prefix. */
  candidatesFor(segments: readonly string[]): Route[] {
    let branch = this.#root
    for (const segment of segments) {
      const child = branch.children.get(segment)
      if (!child) break
      branch = child
    }
    if (!branch.candidates) {
      const places = new Set<number>()
      for (let at: Branch | undefined = branch; at; at = at.parent) for (const place of at.own) places.add(place)
      branch.candidates = [...places].sort((a, b) => a - b).flatMap((place) => this.routes[place] ?? [])
    }
    return branch.candidates
  }

  #branchFor(prefix: string[]): Branch {
    return prefix.reduce((parent, segment) => {
      const branch = parent.children.get(segment) ?? { children: new Map(), own: [], parent }
      parent.children.set(segment, branch)
      return branch
    }, this.#root)
  }
}

function fits({ predicates }: Route, request: Incoming, variables: Variables): boolean {
  for (const { test } of predicates) if (!test(request, variables)) return false
  return true
}
