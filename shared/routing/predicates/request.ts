import * as z from 'zod'
import { SegmentPattern } from '../../regex/segment-pattern.ts'
import { boolean, list, text } from '../../spring/values.ts'
import type { Predicate } from '../exchange.ts'
import { definePredicate } from '../factory.ts'
import { headerName, regex } from '../values.ts'

export const path = definePredicate({
  name: 'Path',
  shortcut: { list: 'patterns', flag: 'matchTrailingSlash' },
  args: z.object({ patterns: list(text, 1), matchTrailingSlash: boolean.default(true) }),
  build({ patterns, matchTrailingSlash }) {
    const paths = patterns.map((pattern) => new SegmentPattern(pattern, '/'))
    const test: Predicate = ({ segments }, variables) => {
      const trimmed = matchTrailingSlash && segments.length > 1 && segments.at(-1) === '' && segments.slice(0, -1)
      return paths.some((path) => path.match(segments, variables) || (trimmed && path.match(trimmed, variables)))
    }
    return Object.assign(test, { paths })
  },
})

export const header = definePredicate({
  name: 'Header',
  shortcut: ['header', 'regexp'],
  args: z.object({ header: headerName, regexp: regex.optional() }),
  build:
    ({ header, regexp }) =>
    ({ headers }) => {
      const value = headers.get(header)
      return value !== null && (!regexp || value.split(',').some((item) => regexp.matches(item.trim())))
    },
})
