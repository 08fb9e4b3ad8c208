import { readFileSync } from 'node:fs'
import { describeCall } from '#shared/routing/arguments.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'

export const routeFixture = (name) => readFileSync(new URL(`../fixtures/routes/${name}.yml`, import.meta.url), 'utf8')

/** Reads a file, and gives its parts as text. A variable is a value, or `{secret: value}`. */
export function reading(text, { variables = {}, ...options } = {}) {
  const entries = Object.entries(variables).map(([name, given]) => [
    name,
    typeof given === 'string' ? { secret: false, value: given } : { secret: true, value: given.secret },
  ])
  const { set, problems } = readRouteFile(text, { name: 'set', variables: new Map(entries), ...options })
  const messages = (wanted) =>
    problems.filter(({ severity }) => severity === wanted).map(({ line, message }) => `${line}: ${message}`)
  return {
    set,
    errors: messages('error'),
    warnings: messages('warning'),
    defaults: set.defaultFilters.map(describeCall),
    routes: set.routes.map(({ predicates, filters, ...route }) => ({
      ...route,
      predicates: predicates.map(describeCall),
      filters: filters.map(describeCall),
    })),
  }
}
