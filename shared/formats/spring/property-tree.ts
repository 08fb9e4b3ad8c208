import { SyntaxProblem } from '../../base/text/syntax-problem.ts'

export const MAX_DEPTH = 32
export const MAX_NODES = 200_000

/** A setting, or a group or list of them. Spring reads YAML, properties and JSON into this one shape. */
export interface Property {
  /** As written. */
  name: string
  line: number
  value?: string
  /** By loose name. A list's items are named `[0]`, `[1]` and so on. */
  children: Map<string, Property>
}

/** Spring takes `lowerCaseServiceId`, `lower-case-service-id` and `LOWER_CASE_SERVICE_ID` for the same name. */
export function looseName(name: string): string {
  return name.startsWith('[') ? name : name.toLowerCase().replace(/[-_]/g, '')
}

/** Splits `a.b[0].c[x.y]` at dots and brackets. What is in brackets stays whole. */
export function splitKey(key: string): string[] {
  return key.match(/\[[^[\]]*\]|[^.[]+/g) ?? [key]
}

export function newProperty(name: string, line: number): Property {
  return { name, line, children: new Map() }
}

export function find(root: Property | undefined, key: string): Property | undefined {
  return splitKey(key).reduce((node, name) => node?.children.get(looseName(name)), root)
}

export function indexOf({ name }: Property): number | undefined {
  return /^\[?\d+\]?$/.test(name) ? Number(name.replace(/\D/g, '')) : undefined
}

export function isList({ children }: Property): boolean {
  return children.size > 0 && [...children.keys()].every((name) => /^\[\d+\]$/.test(name))
}

/** A list's items in order. */
export function itemsOf(list: Property | undefined): Property[] {
  const items = [...(list?.children.values() ?? [])].filter((child) => indexOf(child) !== undefined)
  return items.sort((a, b) => (indexOf(a) ?? 0) - (indexOf(b) ?? 0))
}

export function bareName({ name }: Property): string {
  return name.startsWith('[') ? name.slice(1, -1) : name
}

/** Every value below a property, under its dotted name. */
export function* leavesOf(node: Property | undefined, prefix = ''): Iterable<[name: string, leaf: Property]> {
  for (const child of node?.children.values() ?? []) {
    const name = prefix + bareName(child)
    if (child.value !== undefined) yield [name, child]
    yield* leavesOf(child, `${name}.`)
  }
}

/** Lays one document over another. Groups merge; a list replaces the one before it. */
export function overlay(base: Property, over: Property): void {
  if (over.value !== undefined) Object.assign(base, { value: over.value, line: over.line })
  for (const [name, child] of over.children) {
    const existing = base.children.get(name)
    if (existing && !isList(existing) && !isList(child)) overlay(existing, child)
    else base.children.set(name, child)
  }
}

/** Builds the documents of one file within the limits on size and nesting. */
export class TreeBuilder {
  readonly #depths = new Map<Property, number>()
  #visits = 0

  /** The property at `key` below `parent`, made if need be. */
  descend(parent: Property, key: string, line: number): Property {
    let node = parent
    for (const name of splitKey(key)) {
      const depth = (this.#depths.get(node) ?? 0) + 1
      if (depth > MAX_DEPTH) throw new SyntaxProblem(line, `Nested more than ${MAX_DEPTH} levels deep.`)
      this.spend(line)
      const child = node.children.get(looseName(name)) ?? newProperty(name, line)
      node.children.set(looseName(name), child)
      this.#depths.set(child, depth)
      node = child
    }
    return node
  }

  spend(line: number): void {
    if (++this.#visits > MAX_NODES) {
      throw new SyntaxProblem(line, `The file has more than ${MAX_NODES} keys, counting what its aliases expand to.`)
    }
  }
}
