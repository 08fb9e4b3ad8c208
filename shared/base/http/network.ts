import ipaddr from 'ipaddr.js'

/** What attempts from an address are counted under. Anyone with one IPv6 address has its whole /64. */
export function networkOf(address: string): string {
  const parsed = ipaddr.isValid(address) ? ipaddr.process(address) : undefined
  return parsed?.toByteArray().slice(0, 8).join('.') ?? address
}
