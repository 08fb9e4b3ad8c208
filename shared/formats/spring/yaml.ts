import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  Parser,
  type YAMLMap,
} from 'yaml'
import { lineAt, SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { MAX_DEPTH, newProperty, type Property, TreeBuilder } from './property-tree.ts'
import { openingBefore, springLexer } from './yaml-lexer.ts'

/** A word, a sign, an indent and a line break are each one or two. The parser keeps some 150 bytes for each. */
const MAX_TOKENS = 400_000

// Maven fills in `@name@` at build time, so source files start values with an @, which YAML reserves.
const MAVEN_TOKEN_START = /(?<=[:-] {1,20})@(?=[\w.-]{1,200}@)/g
const STAND_IN = '\uE000'

/** The documents of a YAML file. Every scalar stays text, as Spring converts by the field it is bound to. */
export function readYaml(text: string): Property[] {
  const lineCounter = new LineCounter()
  const lineOf = (offset = 0): number => lineCounter.linePos(offset).line
  const builder = new TreeBuilder()
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, logLevel: 'silent' })
  const leftOpen = (offset: number): string => {
    const at = openingBefore(text, offset)
    return at === undefined || lineOf(at) === lineOf(offset) ? '' : ` Is the ${text[at]} on line ${lineOf(at)} closed?`
  }
  // Each enclosing collection catches what is thrown and reports it anew, so the first is kept.
  let first: SyntaxProblem | undefined
  const refuse = (offset: number, message: string): never => {
    first ??= pasteAccident(text) ?? new SyntaxProblem(lineOf(offset), `Invalid YAML: ${message}.${leftOpen(offset)}`)
    throw first
  }
  // The composer would go on to collect an error, with its stack, for each token of a bad file.
  Object.assign(composer, {
    onError: (at: number | number[] | { offset: number }, _code: string, message: string, isWarning?: boolean) =>
      isWarning || refuse(typeof at === 'number' ? at : Array.isArray(at) ? (at[0] ?? 0) : at.offset, message),
  })

  return Array.from(composer.compose(syntaxOf(text.replace(MAVEN_TOKEN_START, STAND_IN), lineCounter)), (document) => {
    const [error] = document.errors
    if (error) refuse(error.pos[0], error.message)
    const root = newProperty('', lineOf(document.range[0]))
    builder.spend(root.line)
    new YamlWalk(builder, lineOf).fill(root, document.contents, 0)
    return root
  })
}

/** The parser is fed a token at a time, to stop it before it runs out of stack or of an isolate's memory. */
function* syntaxOf(text: string, lineCounter: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lineCounter.addNewLine)
  lineCounter.addNewLine(0)
  let tokens = 0
  for (const token of springLexer().lex(text)) {
    const excess =
      (++tokens > MAX_TOKENS && `The file has more than ${MAX_TOKENS} YAML tokens. Split it.`) ||
      (parser.stack.length > 2 * MAX_DEPTH && `Nested more than ${MAX_DEPTH} levels deep.`)
    if (excess) throw new SyntaxProblem(lineCounter.linePos(parser.offset).line, excess)
    for (const parsed of parser.next(token)) {
      yield parsed
      if (parsed.type === 'error') return
    }
  }
  yield* parser.end()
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
