/** Reserved for private use, or used that way by custom, so that no public resolver knows them. */
const PRIVATE_DOMAINS =
  'localhost local localdomain internal intranet private lan corp home home.arpa svc consul'.split(' ')

/** `hostname` is as a URL has it. */
export function isIpAddress(hostname: string): boolean {
  return /^(\[|[\d.]+$)/.test(hostname)
}

export function isLoopback(hostname: string): boolean {
  return /^(127\.[\d.]+|\[::1\]|(.+\.)?localhost)$/.test(hostname)
}

/** Whether Cloudflare's own `fetch` cannot reach a host. That goes for any IP address, a public one too. */
export function isPrivateHost(hostname: string, moreDomains: string[] = []): boolean {
  const name = `.${hostname.replace(/\.$/, '')}`
  const isIn = (domain: string): boolean => name.endsWith(`.${domain}`)
  return isIpAddress(hostname) || !name.includes('.', 1) || PRIVATE_DOMAINS.some(isIn) || moreDomains.some(isIn)
}
