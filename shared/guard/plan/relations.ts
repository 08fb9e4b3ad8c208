import { Relation } from '../rules/codes.ts'
import type { FlowRule } from '../rules/rule-book.ts'
import { RuleIndex } from './rule-index.ts'

/** Resources tied by relate rules read each other's counters, so they must share a cell. */
export class Relations {
  readonly #rules: RuleIndex<FlowRule>
  readonly #watchers: Map<string | undefined, FlowRule[]>
  readonly #parents = new Map<string, string>()

  constructor(flow: FlowRule[]) {
    const relating = flow.filter((rule) => rule.strategy === Relation.relate && rule.refResource)
    this.#rules = new RuleIndex(relating)
    this.#watchers = Map.groupBy(relating, (rule) => rule.refResource)

    // Whether two patterns match a common name cannot be known here, so all that patterns refer to share one cell.
    const patterned = relating.filter((rule) => rule.regex)
    for (const { refResource } of patterned) this.#join(refResource, patterned[0]?.refResource)
    for (const name of relating.flatMap((rule) => [rule.refResource ?? '', ...(rule.regex ? [] : [rule.resource])])) {
      for (const { refResource } of this.#rules.of(name)) this.#join(name, refResource)
    }
  }

  /** The same name for all resources that are tied together. */
  groupOf(resource: string): string {
    return this.#rootOf(this.#rules.of(resource)[0]?.refResource ?? resource)
  }

  /** The rules that judge other calls by this resource's traffic. */
  watchersOf(resource: string): FlowRule[] {
    return this.#watchers.get(resource) ?? []
  }

  #join(a = '', b = ''): void {
    const [root, other] = [this.#rootOf(a), this.#rootOf(b)].sort()
    if (root !== undefined && other !== undefined && root !== other) this.#parents.set(other, root)
  }

  #rootOf(name: string): string {
    let root = name
    for (let parent = this.#parents.get(root); parent !== undefined; parent = this.#parents.get(root)) root = parent
    return root
  }
}
