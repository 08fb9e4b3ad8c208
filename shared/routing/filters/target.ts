import * as z from 'zod'
import { text } from '../../formats/spring/values.ts'
import { type Outgoing, onRequest } from '../exchange.ts'
import { defineFilter, ORDER } from '../factory.ts'
import { DefinitionError } from '../target.ts'
import { IN_HEADER, IN_URL, template } from '../template.ts'
import { headerName, headerValue } from '../values.ts'

export const setRequestUri = defineFilter({
  name: 'SetRequestUri',
  order: ORDER.target,
  shortcut: ['template'],
  args: () => z.object({ template: text }),
  build(args, context) {
    if (!/^https?:\/\//i.test(args.template))
      throw new DefinitionError('template must be an absolute http or https address')
    const expand = template(args.template, IN_URL, context)
    return onRequest((outgoing, { variables }) => retarget(outgoing, expand(variables)))
  },
})

export const requestHeaderToRequestUri = defineFilter({
  name: 'RequestHeaderToRequestUri',
  order: ORDER.target,
  shortcut: ['name'],
  args: () => z.object({ name: headerName }),
  build({ name }, { warn }) {
    warn(`Whoever can send ${name} chooses where the gateway connects`)
    return onRequest((outgoing) => retarget(outgoing, outgoing.headers.get(name) ?? ''))
  },
})

export const preserveHostHeader = defineFilter({
  name: 'PreserveHostHeader',
  args: () => z.object({}),
  build: () =>
    onRequest((outgoing) => {
      outgoing.preserveHost = true
    }),
})

export const setRequestHostHeader = defineFilter({
  name: 'SetRequestHostHeader',
  shortcut: ['host'],
  args: () => z.object({ host: headerValue }),
  build({ host }, context) {
    const expand = template(host, IN_HEADER, context)
    return onRequest((outgoing, { variables }) => {
      outgoing.headers.set('host', expand(variables))
      outgoing.preserveHost = true
    })
  },
})

/** As in Spring, an address that cannot be used leaves the route's own target in place. */
function retarget(outgoing: Outgoing, address: string): void {
  const [, authority = '', path, search = ''] =
    /^(https?:\/\/[^/?#\\]+)(\/[^?#]*)?(\?[^#]*)?(?:#.*)?$/i.exec(address) ?? []
  const origin = URL.parse(authority)?.origin
  // The path is not left to URL, which would resolve its dot segments before they can be refused.
  if (origin) Object.assign(outgoing, { target: { kind: 'url', origin }, path: path ?? '/', search })
}
