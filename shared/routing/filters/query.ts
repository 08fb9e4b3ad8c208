import * as z from 'zod'
import { percentDecode } from '../../base/http/paths.ts'
import { text } from '../../formats/spring/values.ts'
import { type Outgoing, onRequest } from '../exchange.ts'
import { defineFilter } from '../factory.ts'
import { IN_QUERY, template } from '../template.ts'

// These work on the query's pairs as they were written, so the pairs that they do not name stay byte for byte.

export const addRequestParameter = defineFilter({
  name: 'AddRequestParameter',
  shortcut: ['name', 'value'],
  args: () => z.object({ name: text, value: text }),
  build({ name, value }, context) {
    const expand = template(value, IN_QUERY, context)
    return onRequest((outgoing, { variables }) => {
      setPairs(outgoing, [...pairsOf(outgoing), `${IN_QUERY.literal(name)}=${expand(variables)}`])
    })
  },
})

export const removeRequestParameter = defineFilter({
  name: 'RemoveRequestParameter',
  shortcut: ['name'],
  args: () => z.object({ name: text }),
  build: ({ name }) => onRequest((outgoing) => replace(outgoing, name, [])),
})

export const rewriteRequestParameter = defineFilter({
  name: 'RewriteRequestParameter',
  shortcut: ['name', 'replacement'],
  args: () => z.object({ name: text, replacement: text }),
  build({ name, replacement }) {
    const pair = [name, replacement].map((part) => encodeURIComponent(part.toWellFormed())).join('=')
    return onRequest((outgoing) => replace(outgoing, name, [pair]))
  },
})

/** If the parameter is there, drops all its values and puts `pairs` last. */
function replace(outgoing: Outgoing, name: string, pairs: string[]): void {
  const all = pairsOf(outgoing)
  const others = all.filter((pair) => percentDecode(pair.split('=', 1).join().replaceAll('+', ' ')) !== name)
  if (others.length < all.length) setPairs(outgoing, [...others, ...pairs])
}

function pairsOf({ search }: Outgoing): string[] {
  return search.slice(1).split('&').filter(Boolean)
}

function setPairs(outgoing: Outgoing, pairs: string[]): void {
  outgoing.search = pairs.length > 0 ? `?${pairs.join('&')}` : ''
}
