import { CliError } from '../errors.ts'
import type { StartOptions } from '../start.ts'
import { type Certificate, readCertificate } from './certificate.ts'
import { parseRanges } from './client-address.ts'
import type { Site } from './public-request.ts'

export interface ServeOptions extends StartOptions {
  host: string
  origin?: string[]
  trustProxy?: string[]
  tlsCert?: string
  tlsKey?: string
  nacosGrpc?: boolean
  mailFrom?: string
}

export function siteOf(
  { origin = [], trustProxy = [], tlsCert }: ServeOptions,
  platformHost: string | undefined,
): Site {
  const origins = origin.map(parseOrigin)
  if (platformHost && platformHost.toLowerCase() !== origins[0]?.host)
    throw new CliError(`BREAKWATER_PLATFORM_HOST is ${platformHost}, so the first --origin must have that host.`)
  if (tlsCert && origins.some(({ protocol }) => protocol === 'http:'))
    throw new CliError('With --tls-cert, --origin must begin with https://.')
  return { origins, proxies: trustProxy.flatMap(parseRanges), hasCertificate: !!tlsCert }
}

export function certificateOf({ tlsCert, tlsKey }: ServeOptions): Certificate | undefined {
  if (!tlsCert !== !tlsKey) throw new CliError('--tls-cert and --tls-key go together.')
  return tlsCert && tlsKey ? readCertificate(tlsCert, tlsKey) : undefined
}

function parseOrigin(text: string): URL {
  const url = URL.parse(text)
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`)
    throw new CliError(`--origin: "${text}" must be an address without a path, such as https://gateway.example.com.`)
  return url
}
