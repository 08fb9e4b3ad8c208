import * as z from 'zod'
import { Problem } from '../../base/http/problem.ts'
import { dataSize, list, parsed } from '../../formats/spring/values.ts'
import { onRequest } from '../exchange.ts'
import { defineFilter } from '../factory.ts'
import { linesOf } from '../header-lines.ts'
import { IN_HEADER, template } from '../template.ts'
import { headerName, headerValue, requestHeaderName } from '../values.ts'

const NameAndValue = z.object({ name: requestHeaderName, value: headerValue })

export const addRequestHeader = defineFilter({
  name: 'AddRequestHeader',
  shortcut: ['name', 'value'],
  args: () => NameAndValue,
  build({ name, value }, context) {
    const expand = template(value, IN_HEADER, context)
    return onRequest(({ headers }, { variables }) => headers.append(name, expand(variables)))
  },
})

export const setRequestHeader = defineFilter({
  name: 'SetRequestHeader',
  shortcut: ['name', 'value'],
  args: () => NameAndValue,
  build({ name, value }, context) {
    const expand = template(value, IN_HEADER, context)
    return onRequest(({ headers }, { variables }) => headers.set(name, expand(variables)))
  },
})

const nameColonValue = parsed('Name:value', (written) => {
  const [name, value] = written.split(/:(.*)/s).map((part) => part.trim())
  return NameAndValue.safeParse({ name, value }).data
})

export const addRequestHeadersIfNotPresent = defineFilter({
  name: 'AddRequestHeadersIfNotPresent',
  shortcut: { list: 'keyValues' },
  args: () => z.object({ keyValues: list(nameColonValue, 1) }),
  build({ keyValues }, context) {
    const additions = keyValues.map(({ name, value }) => ({ name, expand: template(value, IN_HEADER, context) }))
    return onRequest(({ headers }, { variables }) => {
      const missing = additions.filter(({ name }) => !headers.get(name))
      for (const { name } of missing) headers.delete(name)
      for (const { name, expand } of missing) headers.append(name, expand(variables))
    })
  },
})

export const mapRequestHeader = defineFilter({
  name: 'MapRequestHeader',
  shortcut: ['fromHeader', 'toHeader'],
  args: () => z.object({ fromHeader: headerName, toHeader: requestHeaderName }),
  build: ({ fromHeader, toHeader }) =>
    onRequest(({ headers }) => {
      for (const line of linesOf(headers, fromHeader)) headers.append(toHeader, line)
    }),
})

export const removeRequestHeader = defineFilter({
  name: 'RemoveRequestHeader',
  shortcut: ['name'],
  args: () => z.object({ name: headerName }),
  build: ({ name }) => onRequest(({ headers }) => headers.delete(name)),
})

export const requestHeaderSize = defineFilter({
  name: 'RequestHeaderSize',
  shortcut: ['maxSize'],
  args: () => z.object({ maxSize: dataSize.default(16_000), errorHeaderName: headerName.default('errorMessage') }),
  build: ({ maxSize, errorHeaderName }) =>
    onRequest(({ headers }) => {
      for (const [name, value] of headers) {
        const size = name.length + Buffer.byteLength(value)
        if (size <= maxSize) continue
        const detail = `The header ${name.slice(0, 100)} has ${size} bytes, and the limit is ${maxSize}.`
        throw new Problem('header_too_large', detail, { headers: { [errorHeaderName]: detail } })
      }
    }),
})
