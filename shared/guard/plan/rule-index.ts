import { JavaPattern } from '../../formats/regex/java-pattern.ts'

interface Addressed {
  resource: string
  regex?: boolean
}

/** Finds the rules of a resource: those that name it, then those whose regex matches it. */
export class RuleIndex<Rule extends Addressed> {
  readonly #exact: Map<string, Rule[]>
  readonly #patterned: { pattern: JavaPattern; rule: Rule }[]

  constructor(rules: Rule[]) {
    this.#exact = Map.groupBy(
      rules.filter((rule) => !rule.regex),
      (rule) => rule.resource,
    )
    this.#patterned = rules
      .filter((rule) => rule.regex)
      .map((rule) => ({ pattern: new JavaPattern(rule.resource), rule }))
  }

  of(resource: string): Rule[] {
    const matched = this.#patterned.filter(({ pattern }) => pattern.matches(resource)).map(({ rule }) => rule)
    return [...(this.#exact.get(resource) ?? []), ...matched]
  }
}

/** The first of each kind, where `kindOf` says which rules are alike. */
export function firstOfEach<Rule>(rules: Rule[], kindOf: (rule: Rule) => string): Rule[] {
  return Array.from(Map.groupBy(rules, kindOf).values()).flatMap((alike) => alike.slice(0, 1))
}

/** Equal for rules that differ only in their id and key. */
export function contentOf(rule: object): string {
  return JSON.stringify({ ...rule, id: undefined, key: undefined })
}
