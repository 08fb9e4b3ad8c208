import * as z from 'zod'
import { parsed } from '../../formats/spring/values.ts'
import { definePredicate } from '../factory.ts'
import { DefinitionError } from '../target.ts'

const WithOffset = z.iso.datetime({ offset: true })

// The offset settles the instant, so a `[Zone/Id]` after it adds nothing.
const instant = parsed(
  'a time with its offset, such as 2030-01-20T17:42:47-07:00, or epoch milliseconds',
  (written) => {
    if (/^-?\d{1,16}$/.test(written)) return Number(written)
    const iso = written.replace(/\[[\w/+:-]+\]$/, '').replace(/(T\d\d:\d\d)(?=[Z+-])/, '$1:00')
    return WithOffset.safeParse(iso).success ? Date.parse(iso) : undefined
  },
)

export const after = definePredicate({
  name: 'After',
  shortcut: ['datetime'],
  args: () => z.object({ datetime: instant }),
  build:
    ({ datetime }) =>
    ({ now }) =>
      now > datetime,
})

export const before = definePredicate({
  name: 'Before',
  shortcut: ['datetime'],
  args: () => z.object({ datetime: instant }),
  build:
    ({ datetime }) =>
    ({ now }) =>
      now < datetime,
})

export const between = definePredicate({
  name: 'Between',
  shortcut: ['datetime1', 'datetime2'],
  args: () => z.object({ datetime1: instant, datetime2: instant }),
  build({ datetime1, datetime2 }) {
    if (datetime1 >= datetime2) throw new DefinitionError('datetime1 must be before datetime2')
    return ({ now }) => now > datetime1 && now < datetime2
  },
})
