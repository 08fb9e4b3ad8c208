import { looseName, newProperty, type Property, TreeBuilder } from '../../formats/spring/property-tree.ts'
import type { AliasCall, Aliases } from '../aliases.ts'
import { POSITIONAL } from '../arguments.ts'
import type { FactoryCall, RouteSet } from '../definition.ts'
import type { Reading } from './route-reader.ts'

/** In an alias, one of the arguments that the file gives: by its name, or its position from 0. */
const ARGUMENT = /\$\{args\.([\w.-]+)(?::([^{}]*))?\}/g

/** Replaces the aliased names of a set, so that what is stored and served has only filters of ours. */
export function applyAliases(set: RouteSet, aliases: Aliases, reading: Reading): void {
  const [filters, predicates, keyResolvers, schemes] = [
    loosely(aliases.filters),
    loosely(aliases.predicates),
    loosely(aliases.keyResolvers),
    loosely(aliases.schemes),
  ]
  const expand = (calls: FactoryCall[], by: typeof filters, route?: string): FactoryCall[] =>
    calls.flatMap((call) => {
      const alias = by.get(looseName(call.name))
      return alias ? expansionOf(call, [alias].flat(), reading, route) : withKeyResolver(call, keyResolvers)
    })

  set.defaultFilters = expand(set.defaultFilters, filters)
  for (const route of set.routes) {
    route.filters = expand(route.filters, filters, route.id)
    route.predicates = expand(route.predicates, predicates, route.id)
    route.uri = route.uri.replace(/^[\w.+-]+(?=:)/, (scheme) => schemes.get(looseName(scheme)) ?? scheme)
  }
  // The locator's arguments are expressions, in which an alias's plain text has to be quoted.
  set.locator.filters = set.locator.filters.flatMap((call) =>
    filters.has(looseName(call.name)) ? expand([call], filters).map(quoted) : call,
  )
}

export function quoted(call: FactoryCall): FactoryCall {
  for (const [key, value] of Object.entries(call.args)) call.args[key] = `'${value.replaceAll("'", "''")}'`
  return call
}

function loosely<Value>(byName: Record<string, Value>): Map<string, Value> {
  return new Map(Object.entries(byName).map(([name, value]) => [looseName(name), value]))
}

function withKeyResolver(call: FactoryCall, resolvers: Map<string, string>): FactoryCall {
  for (const [key, value] of Object.entries(call.args)) {
    const bean = looseName(key) === 'keyresolver' && /^#\{\s*@(\w+)\s*\}$/.exec(value.trim())?.[1]
    if (bean) call.args[key] = resolvers.get(looseName(bean)) ?? value
  }
  return call
}

function expansionOf(
  call: FactoryCall,
  alias: AliasCall[],
  { reader, findings }: Reading,
  route: string | undefined,
): FactoryCall[] {
  const line = reader.lines.get(call) ?? 1
  const given = new Map(
    Object.entries(call.args).map(([key, value]) => [looseName(POSITIONAL.exec(key)?.[1] ?? key), value]),
  )
  const unused = new Set(given.keys())
  const fill = (text: string): string =>
    text.replace(ARGUMENT, (_, name: string, fallback?: string) => {
      const value = given.get(looseName(name)) ?? fallback
      unused.delete(looseName(name))
      if (value === undefined) findings.error(`${call.name}: Its alias needs the argument ${name}`, line, route)
      return value ?? ''
    })

  const calls = alias.flatMap((each) => reader.call(propertyOf(each, line, fill), route) ?? [])
  for (const name of unused)
    findings.warning(`${call.name}: Its alias has no \${args.${name}}, so that argument is ignored`, line, route)
  return calls
}

function propertyOf(call: AliasCall, line: number, fill: (text: string) => string): Property {
  const [item, builder] = [newProperty('', line), new TreeBuilder()]
  if (typeof call === 'string') return { ...item, value: fill(call) }
  builder.descend(item, 'name', line).value = call.name
  for (const [name, value] of Object.entries(call.args)) {
    for (const [index, each] of [value].flat().entries())
      builder.descend(item, `args.${name}${Array.isArray(value) ? `[${index}]` : ''}`, line).value = fill(`${each}`)
  }
  return item
}
