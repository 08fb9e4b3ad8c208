import { stringify } from 'yaml'

/** A route file in Spring's YAML. `gateway` holds its other gateway settings, and `rest` anything outside them. */
export function routeFile(routes, gateway = {}, rest = {}) {
  return stringify({ spring: { cloud: { gateway: { ...gateway, routes } } }, ...rest }, { lineWidth: 0 })
}

/** A route that takes `/<id>/**`. */
export function route(id, uri, ...filters) {
  return { id, uri, predicates: [`Path=/${id}/**`], filters }
}
