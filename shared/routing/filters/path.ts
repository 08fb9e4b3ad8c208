import * as z from 'zod'
import { integer } from '../../spring/values.ts'
import { defineFilter } from '../factory.ts'

/** Drops leading segments: with `parts: 1`, `/shop/orders/7` goes upstream as `/orders/7`. */
export const stripPrefix = defineFilter({
  name: 'StripPrefix',
  shortcut: ['parts'],
  args: z.object({ parts: integer(0).default(1) }),
  build:
    ({ parts }) =>
    (exchange, next) => {
      const { outgoing } = exchange
      const kept = outgoing.path.split('/').filter(Boolean).slice(parts)
      outgoing.path = `/${kept.join('/')}${kept.length > 0 && outgoing.path.endsWith('/') ? '/' : ''}`
      return next(exchange)
    },
})
