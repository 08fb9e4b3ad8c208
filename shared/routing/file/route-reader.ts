import * as z from 'zod'
import { bind } from '../../formats/spring/bind.ts'
import type { Environment } from '../../formats/spring/environment.ts'
import { PlaceholderError, type Placeholders } from '../../formats/spring/placeholders.ts'
import {
  bareName,
  find,
  indexOf,
  itemsOf,
  leavesOf,
  looseName,
  type Property,
} from '../../formats/spring/property-tree.ts'
import { boolean, integer, text } from '../../formats/spring/values.ts'
import { parseShortcut } from '../arguments.ts'
import type { FactoryCall, RouteDefinition } from '../definition.ts'
import type { Findings } from './findings.ts'

const MAX_CALLS = 100

const Head = z.object({
  id: text.max(200, 'must be at most 200 characters').optional(),
  uri: text,
  order: integer().default(0),
  enabled: boolean.default(true),
})

const LISTS = ['predicates', 'filters', 'metadata']

/** What each step of reading one file works with. */
export interface Reading {
  reader: RouteReader
  findings: Findings
  environment: Environment
}

/** Turns properties into route definitions, and remembers the line that each part came from. */
export class RouteReader {
  readonly lines = new Map<object, number>()
  /** The routes whose address is already reported as missing or unreadable. */
  readonly withoutUri = new Set<RouteDefinition>()
  readonly #placeholders: Placeholders
  readonly #findings: Findings

  constructor(placeholders: Placeholders, findings: Findings) {
    this.#placeholders = placeholders
    this.#findings = findings
  }

  route(node: Property, fallbackId: string): RouteDefinition {
    const route = node.value ? this.#fromText(node, fallbackId) : this.#fromFields(node, fallbackId)
    this.lines.set(route, node.line)
    if (route.uri === '') this.withoutUri.add(route)
    return route
  }

  /** The items of what should be a list. */
  items(list: Property | undefined, route?: string): Property[] {
    const stray = [...(list?.children.values() ?? [])].find((child) => indexOf(child) === undefined)
    if (list && stray) this.#findings.error(`${list.name} must be a list: start each item with "- "`, stray.line, route)
    // Spring reads one value as a list with commas between its items, which a single shortcut also is.
    return list?.value ? [list] : itemsOf(list)
  }

  calls(list: Property | undefined, route?: string): FactoryCall[] {
    const items = this.items(list, route)
    if (items.length > MAX_CALLS)
      this.#findings.error(`${list?.name} may have at most ${MAX_CALLS} items`, list?.line, route)
    return items.slice(0, MAX_CALLS).flatMap((item) => this.call(item, route) ?? [])
  }

  call(item: Property, route?: string): FactoryCall | undefined {
    const call = this.#call(item, route)
    return call && this.at(item.line, call)
  }

  /** Notes the line that a part came from. */
  at<Part extends object>(line: number | undefined, part: Part): Part {
    if (line !== undefined) this.lines.set(part, line)
    return part
  }

  /** Undefined, and reported, if a placeholder in it has no value. */
  value(leaf: Property, route?: string, isLiteral?: (name: string) => boolean): string | undefined {
    return this.#reporting(leaf, route, () => this.#placeholders.resolve(leaf.value ?? '', isLiteral))
  }

  /** The same for a setting that a variable of its own name overrides. */
  valueAs(name: string, leaf: Property): string | undefined {
    return this.#reporting(leaf, undefined, () => this.#placeholders.resolveAs(name, leaf.value ?? ''))
  }

  /** Settings bound to a schema. What is wrong with them is reported, and they are then undefined. */
  bound<Schema extends z.ZodObject>(
    schema: Schema,
    leaves: [name: string, leaf: Property][],
    route?: string,
  ): z.output<Schema> | undefined {
    const before = this.#findings.errorCount
    const binding = bind(
      schema,
      leaves.map(([name, leaf]) => [name, this.value(leaf, route) ?? '']),
    )
    const lineOf = (field: string): number | undefined =>
      leaves.findLast(([name]) => looseName(name).startsWith(looseName(field)))?.[1].line
    for (const name of binding.unknown) this.#findings.warning(`${name} has no effect`, lineOf(name), route)
    for (const { field, message } of binding.errors ?? [])
      this.#findings.error(`${field} ${message}`, lineOf(field), route)
    return binding.errors || this.#findings.errorCount > before ? undefined : binding.value
  }

  /** The same for a setting that the routes can do without: a warning, which ends with what happens `instead`. */
  optionalValue(leaf: Property, instead: string): string | undefined {
    try {
      return this.#placeholders.resolve(leaf.value ?? '')
    } catch (error) {
      if (!(error instanceof PlaceholderError)) throw error
      this.#findings.warning(`${error.message}. ${instead}`, leaf.line)
      return undefined
    }
  }

  values(node: Property | undefined, route?: string, isLiteral?: (name: string) => boolean): Record<string, string> {
    const entries = Array.from(leavesOf(node), ([name, leaf]) => [name, this.value(leaf, route, isLiteral)] as const)
    return Object.fromEntries(entries.flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])))
  }

  #reporting({ line }: Property, route: string | undefined, resolve: () => string): string | undefined {
    try {
      return resolve()
    } catch (error) {
      if (!(error instanceof PlaceholderError)) throw error
      this.#findings.error(error.message, line, route)
      return undefined
    }
  }

  #fromFields(node: Property, fallbackId: string): RouteDefinition {
    const idLeaf = find(node, 'id')
    const id = (idLeaf && this.value(idLeaf, idLeaf.value)?.trim()) || fallbackId
    const fields = [...node.children.values()].filter((child) => !LISTS.includes(looseName(child.name)))
    const before = this.#findings.errorCount
    const entries = fields.map(
      (field) => [bareName(field), field === idLeaf ? id : (this.value(field, id) ?? '')] as const,
    )
    const hadPlaceholderError = this.#findings.errorCount > before
    const head = bind(Head, entries)

    for (const name of head.unknown) {
      // A misspelt `filters` would drop them all, and one may be the route's authentication.
      const isList = /^(filter|predicate)/i.test(name) || (find(node, name)?.children.size ?? 0) > 0
      this.#findings.add(isList ? 'error' : 'warning', `A route has no field ${name}`, find(node, name)?.line, id)
    }
    for (const { field, message } of hadPlaceholderError ? [] : (head.errors ?? [])) {
      this.#findings.error(`${field} ${message}`, find(node, field)?.line ?? node.line, id)
    }
    const { uri = '', order = 0, enabled = true } = head.errors ? {} : head.value
    if (head.errors === undefined && uri.trim() === '' && !hadPlaceholderError)
      this.#findings.error('uri is required', node.line, id)
    return {
      id,
      uri: uri.trim(),
      order,
      enabled,
      predicates: this.calls(find(node, 'predicates'), id),
      filters: this.calls(find(node, 'filters'), id),
      metadata: this.values(find(node, 'metadata'), id),
    }
  }

  /** `id=uri,Predicate=…,Predicate=…` */
  #fromText(node: Property, fallbackId: string): RouteDefinition {
    const written = this.value(node, fallbackId)
    const { name, args } = parseShortcut(written ?? '')
    const [uri = '', ...predicates] = Object.values(args)
    if (written !== undefined && !uri)
      this.#findings.error('A route needs an id, a uri and predicates', node.line, fallbackId)
    const id = uri ? name : fallbackId
    return { id, uri, order: 0, enabled: true, predicates: predicates.map(parseShortcut), filters: [], metadata: {} }
  }

  #call(item: Property, route?: string): FactoryCall | undefined {
    // `${segment}` beside `(?<segment>…)` is a reference to that group, as route JSON writes it.
    const written = [item.value, ...Array.from(leavesOf(item), ([, leaf]) => leaf.value)].join(' ')
    const isGroup = (name: string): boolean => written.includes(`(?<${name}>`)
    if (item.value) {
      const shortcut = this.value(item, route, isGroup)
      return shortcut === undefined ? undefined : parseShortcut(shortcut)
    }

    const nameLeaf = find(item, 'name')
    const args = find(item, 'args')
    const stray = [...item.children.values()].find((child) => child !== nameLeaf && child !== args)
    if (!nameLeaf?.value || stray || args?.value) {
      const found = stray ? `, not ${stray.name}` : ''
      this.#findings.error(
        `Write a predicate or filter as Name=values, or with name and a map of args${found}`,
        item.line,
        route,
      )
      return undefined
    }
    const before = this.#findings.errorCount
    const call = { name: this.value(nameLeaf, route)?.trim() ?? '', args: this.values(args, route, isGroup) }
    return this.#findings.errorCount === before ? call : undefined
  }
}
