import * as z from 'zod'
import { integer, text } from '../../formats/spring/values.ts'
import { onRequest } from '../exchange.ts'
import { defineFilter } from '../factory.ts'
import { IN_PATH, template } from '../template.ts'
import { regex, replacement } from '../values.ts'

/** Drops leading segments: with `parts: 1`, `/shop/orders/7` goes upstream as `/orders/7`. */
export const stripPrefix = defineFilter({
  name: 'StripPrefix',
  shortcut: ['parts'],
  args: () => z.object({ parts: integer(0).default(1) }),
  build: ({ parts }) =>
    onRequest((outgoing) => {
      outgoing.path = withoutLeading(parts, outgoing.path)
    }),
})

export const prefixPath = defineFilter({
  name: 'PrefixPath',
  shortcut: ['prefix'],
  args: () => z.object({ prefix: text }),
  build({ prefix }, context) {
    const expand = template(prefix, IN_PATH, context)
    return onRequest((outgoing, { variables }) => {
      // As in Spring, only a request's first PrefixPath takes effect.
      if (!outgoing.isPrefixed) outgoing.path = rooted(expand(variables) + outgoing.path)
      outgoing.isPrefixed = true
    })
  },
})

export const setPath = defineFilter({
  name: 'SetPath',
  shortcut: ['template'],
  args: () => z.object({ template: text }),
  build(args, context) {
    // `{*rest}` brings its own leading slash.
    const written = args.template.replace(/\/(\{([^{}]+)\})/g, (all, variable, name) =>
      context.variables.get(name) ? variable : all,
    )
    const expand = template(written, IN_PATH, context)
    return onRequest((outgoing, { variables }) => {
      outgoing.path = rooted(expand(variables))
    })
  },
})

export const rewritePath = defineFilter({
  name: 'RewritePath',
  shortcut: ['regexp', 'replacement'],
  args: () => z.object({ regexp: regex, replacement }),
  build({ regexp, replacement }) {
    const rewrite = regexp.replacer(replacement.replace(/[^!-~]+|[?#]/g, IN_PATH.literal))
    return onRequest((outgoing) => {
      outgoing.path = rooted(rewrite(outgoing.path))
    })
  },
})

/** As in Spring, empty segments are dropped and do not count. */
function withoutLeading(parts: number, path: string): string {
  const tidy = path.includes('//') ? path.replace(/\/+/g, '/') : path
  let cut = 0
  for (let part = 0; part < parts && cut !== -1; part++) cut = tidy.indexOf('/', cut + 1)
  return cut === -1 ? '/' : tidy.slice(cut)
}

function rooted(path: string): string {
  return path.startsWith('/') ? path : `/${path}`
}
