import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Node, parseAllDocuments, type YAMLMap } from 'yaml'
import { lineAt, SyntaxProblem } from '../text/syntax-problem.ts'
import { MAX_DEPTH, newProperty, type Property, TreeBuilder } from './property-tree.ts'

// Maven fills in `@name@` at build time, so source files start values with an @, which YAML reserves.
const MAVEN_TOKEN_START = /(?<=[:-] {1,20})@(?=[\w.-]{1,200}@)/g
const STAND_IN = '\uE000'

/** The documents of a YAML file. Every scalar stays text, as Spring converts by the field it is bound to. */
export function readYaml(text: string): Property[] {
  checkNesting(text)
  const lineCounter = new LineCounter()
  const lineOf = (offset = 0): number => lineCounter.linePos(offset).line
  const builder = new TreeBuilder()
  const options = {
    lineCounter,
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
  } as const

  return parseAllDocuments(text.replace(MAVEN_TOKEN_START, STAND_IN), options).map((document) => {
    const [error] = document.errors
    if (error) throw pasteAccident(text) ?? new SyntaxProblem(lineOf(error.pos[0]), `Invalid YAML: ${error.message}.`)
    const root = newProperty('', lineOf(document.range[0]))
    new YamlWalk(builder, lineOf).fill(root, document.contents, 0)
    return root
  })
}

class YamlWalk {
  readonly #builder: TreeBuilder
  readonly #lineOf: (offset?: number) => number
  readonly #anchors = new Map<string, Node>()

  constructor(builder: TreeBuilder, lineOf: (offset?: number) => number) {
    this.#builder = builder
    this.#lineOf = lineOf
  }

  fill(target: Property, written: unknown, depth: number): void {
    const node = this.#resolve(written)
    if (isMap(node)) this.#fillMap(target, node, new Set(), depth)
    else if (isSeq(node)) {
      if (node.items.length === 0) target.value = ''
      for (const [index, item] of node.items.entries()) {
        this.fill(this.#builder.descend(target, `[${index}]`, this.#line(item)), item, depth + 1)
      }
    } else target.value = scalarText(node)
  }

  /** `taken` holds the keys that win over this map's, when it is merged into another with `<<`. */
  #fillMap(target: Property, map: YAMLMap, taken: Set<string>, depth: number): void {
    if (depth > MAX_DEPTH) throw new SyntaxProblem(this.#line(map), `Nested more than ${MAX_DEPTH} levels deep.`)
    const own = new Set<string>()
    const merged: unknown[] = []
    for (const { key, value } of map.items) {
      const name = scalarText(key)
      const line = this.#line(key)
      this.#builder.spend(line)
      if (!isScalar(key)) throw new SyntaxProblem(line, "Invalid YAML: a key must be text. Quote one like '[/**]'.")
      if (own.has(name)) throw new SyntaxProblem(line, `Invalid YAML: the key ${name} is given twice.`)
      own.add(name)
      if (name === '<<') merged.push(...(isSeq(value) ? value.items : [value]).map((source) => this.#resolve(source)))
      else if (!taken.has(name)) this.fill(this.#builder.descend(target, name, line), value, depth + 1)
    }
    for (const name of own) taken.add(name)
    for (const source of merged) {
      if (!isMap(source)) throw new SyntaxProblem(this.#line(map), 'Invalid YAML: << can only merge mappings.')
      this.#fillMap(target, source, taken, depth + 1)
    }
  }

  #resolve(node: unknown): unknown {
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source)
      if (!anchored)
        throw new SyntaxProblem(this.#line(node), `Invalid YAML: *${node.source} names no anchor. Quote it.`)
      return anchored
    }
    if (isNode(node) && node.anchor) this.#anchors.set(node.anchor, node)
    return node
  }

  #line(node: unknown): number {
    return this.#lineOf(isNode(node) ? node.range?.[0] : undefined)
  }
}

/** What copying from a web page leaves behind. The parser's own message for these points elsewhere. */
function pasteAccident(text: string): SyntaxProblem | undefined {
  const found = /^ {0,200}(?:- )?(?:[\w.-]{1,200}:|-)?\u00a0|^```/m.exec(text)
  if (!found) return undefined
  const cause =
    found[0] === '```' ? 'a Markdown fence (```) is no part of the file' : 'a non-breaking space stands for a space'
  return new SyntaxProblem(lineAt(text, found.index), `Invalid YAML: ${cause}.`)
}

function scalarText(node: unknown): string {
  if (!isScalar(node)) return ''
  const text = String(node.value ?? '').replaceAll(STAND_IN, '@')
  return node.type === 'PLAIN' && /^(~|null|Null|NULL)$/.test(text) ? '' : text
}

/** The parser recurses, so plainly excessive nesting is refused before it runs. */
function checkNesting(text: string): void {
  let depth = 0
  for (const [index, line] of text.split('\n').entries()) {
    if (line.trimStart().startsWith('#')) continue
    for (const [bracket] of line.matchAll(/[[\]{}]/g)) {
      depth = Math.max(0, depth + ('[{'.includes(bracket) ? 1 : -1))
      if (depth > 8 * MAX_DEPTH) break
    }
    if (depth > 8 * MAX_DEPTH || /^ *(?:[-?] +){64}/.test(line)) {
      throw new SyntaxProblem(index + 1, `Nested more than ${MAX_DEPTH} levels deep.`)
    }
  }
}
