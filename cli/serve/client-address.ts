import ipaddr from 'ipaddr.js'
import { CliError } from '../errors.ts'

export type Range = ReturnType<typeof ipaddr.parseCIDR>
type Address = Range[0]

/** Addresses and CIDR ranges, separated by commas or spaces. */
export function parseRanges(text: string): Range[] {
  return (text.match(/[^\s,]+/g) ?? ['']).map((written) => {
    const [host = '', bits, ...rest] = written.split('/')
    const address = parseAddress(host)
    const cidr = `${address}/${bits ?? (address?.kind() === 'ipv4' ? 32 : 128)}`
    if (rest.length > 0 || !ipaddr.isValidCIDR(cidr))
      throw new CliError(`--trust-proxy: "${written}" is not an IP address or a range such as 10.0.0.0/8.`)
    return ipaddr.parseCIDR(cidr)
  })
}

/**
 * The nearest hop that is not one of our proxies. Each proxy adds its own peer on the right, so whatever stands to the
 * left of that hop is the client's own claim.
 */
export function clientAddressOf(peer: string, forwardedFor: string | undefined, proxies: Range[]): string {
  const isProxy = (address: Address): boolean =>
    proxies.some((range) => address.kind() === range[0].kind() && address.match(range))
  let client = parseAddress(peer)
  for (const hop of forwardedFor?.split(',').reverse() ?? []) {
    // Some proxies add the port.
    const next =
      client && isProxy(client) && parseAddress(hop.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2'))
    if (!next) break
    client = next
  }
  return client?.toString() ?? peer
}

/** ipaddr.js by itself would also take `10.1` and `0x7f.1`. */
function parseAddress(text: string): Address | undefined {
  return ipaddr.IPv4.isValidFourPartDecimal(text) || ipaddr.IPv6.isValid(text) ? ipaddr.process(text) : undefined
}
