import { looseName } from '../../formats/spring/property-tree.ts'
import type { Route } from '../exchange.ts'
import { Incoming } from '../incoming.ts'
import { RouteTable } from '../table.ts'

/** In Spring, `forward:` calls a controller of the gateway's own. Without this, one that is lost shows only in an outage. */
export function* findLostForwards(own: Route[], all: Route[]): Iterable<{ route: Route; message: string }> {
  let table: RouteTable | undefined
  for (const route of own) {
    const { uri, filters } = route.definition
    const fallbacks = filters.flatMap(({ args }) =>
      Object.entries(args).filter(([key]) => looseName(key) === 'fallbackuri'),
    )
    for (const address of [uri, ...fallbacks.map(([, value]) => value)]) {
      const path = /^forward:(?:\/\/(?=\/))?(\/[^?{]*)(?:\?|$)/.exec(address.trim())?.[1]
      if (!path) continue
      table ??= new RouteTable(all)
      if (!table.matchPath(new Incoming(new Request('http://gateway/'), 0, path)))
        yield {
          route,
          message: `No route matches ${address}. If a Java controller answered there, add a route for ${path}`,
        }
    }
  }
}
