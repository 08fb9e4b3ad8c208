import * as z from 'zod'
import { JavaPattern } from '../../formats/regex/java-pattern.ts'
import { boolean, oneOf, text } from '../../formats/spring/values.ts'
import { onResponse } from '../exchange.ts'
import { defineFilter } from '../factory.ts'
import { linesOf, setLines } from '../header-lines.ts'
import { IN_HEADER, template } from '../template.ts'
import { headerName, headerValue, regex, replacement } from '../values.ts'

/** Their lines cannot be told from their items, so dropping a line could drop an item that matters. */
const LIST_VALUED = /^(vary|allow|cache-control|access-control-(allow-(methods|headers)|expose-headers))$/i

export const addResponseHeader = defineFilter({
  name: 'AddResponseHeader',
  shortcut: ['name', 'value', 'override'],
  // Despite its name, `override` appends. Without it the value is added only where there is none.
  args: () => z.object({ name: headerName, value: headerValue, override: boolean.default(true) }),
  build({ name, value, override }, context) {
    const expand = template(value, IN_HEADER, context)
    return onResponse((headers, { variables }) => {
      if (override) headers.append(name, expand(variables))
      else if (!headers.get(name)) headers.set(name, expand(variables))
    })
  },
})

export const setResponseHeader = defineFilter({
  name: 'SetResponseHeader',
  shortcut: ['name', 'value'],
  args: () => z.object({ name: headerName, value: headerValue }),
  build({ name, value }, context) {
    const expand = template(value, IN_HEADER, context)
    return onResponse((headers, { variables }) => headers.set(name, expand(variables)))
  },
})

export const removeResponseHeader = defineFilter({
  name: 'RemoveResponseHeader',
  shortcut: ['name'],
  args: () => z.object({ name: headerName }),
  build: ({ name }) => onResponse((headers) => headers.delete(name)),
})

export const dedupeResponseHeader = defineFilter({
  name: 'DedupeResponseHeader',
  shortcut: ['name', 'strategy'],
  args: () =>
    z.object({
      name: text.transform((names) => names.trim().split(/\s+/)).pipe(z.array(headerName as z.ZodType<string, string>)),
      strategy: oneOf('RETAIN_FIRST', 'RETAIN_LAST', 'RETAIN_UNIQUE').default('RETAIN_FIRST'),
    }),
  build: ({ name: names, strategy }) =>
    onResponse((headers) => {
      for (const name of names) {
        const lines = linesOf(headers, name)
        if (lines.length < 2) continue
        if (strategy === 'RETAIN_UNIQUE' || LIST_VALUED.test(name)) setLines(headers, name, new Set(lines))
        else setLines(headers, name, strategy === 'RETAIN_FIRST' ? lines.slice(0, 1) : lines.slice(-1))
      }
    }),
})

export const rewriteResponseHeader = defineFilter({
  name: 'RewriteResponseHeader',
  shortcut: ['name', 'regexp', 'replacement'],
  args: () => z.object({ name: headerName, regexp: regex, replacement: replacement.default('') }),
  build({ name, regexp, replacement }) {
    const rewrite = regexp.replacer(replacement)
    const isCookie = name.toLowerCase() === 'set-cookie'
    return onResponse((headers) => {
      const lines = isCookie ? headers.getSetCookie() : [headers.get(name) ?? []].flat()
      setLines(headers, name, lines.map(rewrite))
    })
  },
})

export const rewriteLocationResponseHeader = defineFilter({
  name: 'RewriteLocationResponseHeader',
  shortcut: ['stripVersion', 'locationHeaderName', 'hostValue', 'protocols'],
  aliases: { stripVersionMode: 'stripVersion', protocolsRegex: 'protocols' },
  args: () =>
    z.object({
      stripVersion: oneOf('NEVER_STRIP', 'AS_IN_REQUEST', 'ALWAYS_STRIP').default('AS_IN_REQUEST'),
      locationHeaderName: headerName.default('Location'),
      hostValue: headerValue.optional(),
      protocols: regex.optional(),
    }),
  build: ({ stripVersion, locationHeaderName, hostValue, protocols = new JavaPattern('https?|ftps?') }) =>
    onResponse((headers, { request }) => {
      const [, scheme, version = '', rest] =
        /^([^:/]+):\/\/[^:/]+(?::\d+)?(\/v\d+)?(\/.*)$/.exec(headers.get(locationHeaderName) ?? '') ?? []
      if (!scheme || !protocols.matches(scheme)) return
      const strips =
        stripVersion === 'ALWAYS_STRIP' || (stripVersion === 'AS_IN_REQUEST' && !/^\/v\d+\//.test(request.path))
      headers.set(locationHeaderName, `${scheme}://${hostValue || request.host}${strips ? '' : version}${rest}`)
    }),
})
