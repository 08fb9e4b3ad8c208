import * as z from 'zod'
import { discard } from '../../base/http/bytes.ts'
import { realStatusOf, withStatus } from '../../base/http/unusual-status.ts'
import { boolean, parsed } from '../../formats/spring/values.ts'
import { defineFilter } from '../factory.ts'
import { status } from '../values.ts'

const BODILESS = [204, 205, 304]

export const setStatus = defineFilter({
  name: 'SetStatus',
  shortcut: ['status'],
  args: () => z.object({ status }),
  build:
    ({ status }, { settings }) =>
    async (exchange, next) => {
      const original = await next(exchange)
      const keepsBody = !BODILESS.includes(status)
      if (!keepsBody) await discard(original.body)
      const response = withStatus(original, keepsBody ? original.body : null, status)
      const reportIn = settings['set-status.original-status-header-name']
      if (reportIn) response.headers.set(reportIn, `[${realStatusOf(original)}]`)
      return response
    },
})

export const redirectTo = defineFilter({
  name: 'RedirectTo',
  shortcut: ['status', 'url', 'includeRequestParams'],
  args: () =>
    z.object({
      status: status.refine((code) => code >= 300 && code < 400, 'must be a 3xx status'),
      url: parsed('an address in ASCII, without spaces', (url) => (/^[!-~]+$/.test(url) ? url : undefined)),
      includeRequestParams: boolean.default(false),
    }),
  build({ status, url, includeRequestParams }) {
    const [address = '', fragment = ''] = url.split(/(#.*)/)
    return async ({ outgoing: { search } }) => {
      const query =
        includeRequestParams && search.length > 1 ? (address.includes('?') ? '&' : '?') + search.slice(1) : ''
      return new Response(null, { status, headers: { location: address + query + fragment } })
    }
  },
})
