import { isPrivateHost } from '../../base/http/private-hosts.ts'
import { deployment } from './variables.ts'

const { PRIVATE_NETWORK, BREAKWATER_PRIVATE_DOMAINS } = deployment
const ownDomains = BREAKWATER_PRIVATE_DOMAINS?.split(',')

/** The Workers VPC binding, if there is one and the address is private. */
export function privateNetworkFor(url: string): Fetcher | undefined {
  return PRIVATE_NETWORK && isPrivateHost(new URL(url).hostname, ownDomains) ? PRIVATE_NETWORK : undefined
}

/** For any address that an operator gave. */
export function fetchAnywhere(url: string, init: RequestInit): Promise<Response> {
  return privateNetworkFor(url)?.fetch(url, init) ?? fetch(url, init)
}
