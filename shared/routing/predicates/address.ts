import ipaddr from 'ipaddr.js'
import * as z from 'zod'
import { integer, list, text } from '../../formats/spring/values.ts'
import { type BuildContext, definePredicate } from '../factory.ts'
import { DefinitionError } from '../target.ts'

export const remoteAddr = definePredicate({
  name: 'RemoteAddr',
  shortcut: { list: 'sources' },
  args: () => z.object({ sources: list(text, 1) }),
  build({ sources }, context) {
    const contains = subnets(sources, context)
    return (request) => contains(request.clientIp)
  },
})

export const xForwardedRemoteAddr = definePredicate({
  name: 'XForwardedRemoteAddr',
  shortcut: { list: 'sources' },
  args: () => z.object({ sources: list(text, 1), maxTrustedIndex: integer(1).default(1) }),
  build({ sources, maxTrustedIndex }, context) {
    context.warn(
      'A client can send any X-Forwarded-For. To restrict access, use RemoteAddr, which Cloudflare vouches for',
    )
    const contains = subnets(sources, context)
    return (request) => {
      const hops = request.headers.get('x-forwarded-for')?.split(',') ?? [request.clientIp]
      return contains(hops[Math.max(0, hops.length - maxTrustedIndex)]?.trim() ?? '')
    }
  },
})

function subnets(sources: string[], { warn }: BuildContext): (address: string) => boolean {
  const ranges = sources.map((source) => {
    const cidr = source.includes('/') ? source : `${source}/32`
    if (!ipaddr.isValidCIDR(cidr) || !/:|^(\d+\.){3}\d+\//.test(cidr))
      throw new DefinitionError(`${source} is not an IP address or range`)
    if (cidr !== source && source.includes(':'))
      warn(`As in Spring, ${source} means the whole range ${cidr}. Add /128 for one address`)
    return ipaddr.parseCIDR(cidr)
  })
  return (text) => {
    const address = ipaddr.isValid(text) ? ipaddr.process(text) : undefined
    return ranges.some((range) => address?.kind() === range[0].kind() && address.match(range))
  }
}
