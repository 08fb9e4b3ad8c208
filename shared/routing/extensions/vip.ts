import * as z from 'zod'
import { definePredicate, text } from '../index.ts'

/** `Vip=user,gold` matches requests whose query has `user=gold`. */
export const vip = definePredicate({
  name: 'Vip',
  shortcut: ['param', 'value'],
  args: () => z.object({ param: text, value: text }),
  build:
    ({ param, value }) =>
    (request) =>
      request.query(param)[0] === value,
})
