import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import type { Environment } from './environment.ts'
import { PlaceholderError, Placeholders } from './placeholders.ts'
import { find, itemsOf, MAX_DEPTH, newProperty, overlay, type Property } from './property-tree.ts'

export interface Activation {
  root: Property
  active: string[]
  /** The documents that were left out. */
  skipped: { condition: string; document: Property }[]
}

/** Merges the documents that apply under the requested profiles, or else under those the file itself turns on. */
export function activate(documents: Property[], requested: string[], environment?: Environment): Activation {
  const unconditional = documents.filter((document) => conditionOf(document).length === 0)
  const setting = (key: string): string[] =>
    profileNames(
      unconditional.findLast((document) => find(document, key)),
      key,
      environment,
    )

  const chosen = requested.length > 0 ? requested : setting('spring.profiles.active')
  const active = new Set([...setting('spring.profiles.include'), ...chosen])
  if (active.size === 0)
    for (const name of [...setting('spring.profiles.default'), 'default'].slice(0, 1)) active.add(name)
  for (const name of active) for (const member of setting(`spring.profiles.group.${name}`)) active.add(member)

  const root = newProperty('', 1)
  const skipped: Activation['skipped'] = []
  for (const document of documents) {
    const conditions = conditionOf(document)
    if (conditions.length === 0 || conditions.some((condition) => holds(condition, active, document.line)))
      overlay(root, document)
    else skipped.push({ condition: conditions.join(', '), document })
  }
  return { root, active: [...active], skipped }
}

function listAt(document: Property | undefined, key: string): string[] {
  const node = find(document, key)
  return [node, ...itemsOf(node)].flatMap((item) => item?.value ?? [])
}

function splitNames(values: string[]): string[] {
  return values.flatMap((value) => value.split(',').map((name) => name.trim())).filter(Boolean)
}

function conditionOf(document: Property): string[] {
  return splitNames([...listAt(document, 'spring.config.activate.on-profile'), ...listAt(document, 'spring.profiles')])
}

/** A placeholder or Maven token without a value turns nothing on. */
function profileNames(document: Property | undefined, key: string, environment: Environment | undefined): string[] {
  const resolved = listAt(document, key).flatMap((value) => {
    try {
      return document ? new Placeholders(document, environment).resolve(value) : []
    } catch (error) {
      if (error instanceof PlaceholderError) return []
      throw error
    }
  })
  return splitNames(resolved)
}

/** Evaluates `prod & !(eu | test)`. */
function holds(condition: string, active: Set<string>, line: number): boolean {
  const tokens = (condition.match(/[!&|()]|[^\s!&|()]+/g) ?? []).reverse()
  const malformed = (): never => {
    throw new SyntaxProblem(line, `The profile expression ${condition.slice(0, 100)} is malformed.`)
  }
  const operand = (depth: number): boolean => {
    const token = depth > MAX_DEPTH ? undefined : tokens.pop()
    if (token === '!') return !operand(depth + 1)
    if (token !== '(') return !token || '&|)'.includes(token) ? malformed() : active.has(token)
    const value = expression(depth + 1)
    return tokens.pop() === ')' ? value : malformed()
  }
  const expression = (depth: number): boolean => {
    const values = [operand(depth)]
    const operator = tokens.at(-1)
    while ((operator === '&' || operator === '|') && tokens.at(-1) === operator && tokens.pop())
      values.push(operand(depth))
    return operator === '|' ? values.includes(true) : !values.includes(false)
  }
  const value = expression(0)
  return tokens.length === 0 ? value : malformed()
}
