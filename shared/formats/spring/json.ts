import type { Node } from 'jsonc-parser'
import { parseJsonTree } from '../../base/text/json.ts'
import { newProperty, type Property, TreeBuilder } from './property-tree.ts'

export function readJsonProperties(text: string): Property[] {
  const builder = new TreeBuilder()
  // The walk is in text order, so one cursor finds every line.
  let line = 1
  let nextBreak = text.indexOf('\n')
  const lineOf = ({ offset }: Node): number => {
    for (; nextBreak !== -1 && nextBreak < offset; nextBreak = text.indexOf('\n', nextBreak + 1)) line++
    return line
  }

  function fill(target: Property, { type, value, children = [] }: Node): void {
    if (type !== 'object' && children.length === 0) target.value = String(value ?? '')
    for (const [index, child] of children.entries()) {
      const [key, member] = type === 'object' ? (child.children ?? []) : []
      fill(builder.descend(target, key ? String(key.value) : `[${index}]`, lineOf(child)), member ?? child)
    }
  }

  const root = newProperty('', 1)
  fill(root, parseJsonTree(text))
  return [root]
}
