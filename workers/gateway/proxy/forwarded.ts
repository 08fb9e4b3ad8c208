import type { Exchange } from '#shared/routing/exchange.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Settings } from '#shared/routing/settings.ts'

/** A header that tells an upstream what the client asked for. */
interface Forwarding {
  name: string
  separator: string
  /** Whether this gateway's value is added to an earlier proxy's, and does not replace it. */
  appends: boolean
  /** A worker that is given the client's own URL has no need of it. */
  isImplied: boolean
  valueFor(request: Incoming, sentPath: string): string
}

const PARTS: Record<'for' | 'proto' | 'port' | 'host' | 'prefix', Forwarding['valueFor']> = {
  for: ({ clientIp }) => clientIp,
  proto: ({ scheme }) => scheme,
  port: (request) => portOf(request.host) ?? defaultPortOf(request),
  host(request) {
    const { host } = request
    return portOf(host) === defaultPortOf(request) ? host.slice(0, host.lastIndexOf(':')) : host
  },
  prefix({ path }, sentPath) {
    const asked = withoutLastSlash(path)
    const sent = withoutLastSlash(sentPath)
    return asked.endsWith(sent) ? asked.slice(0, asked.length - sent.length) : ''
  },
}

const enabled = new WeakMap<Settings, Forwarding[]>()

/** `mayHaveEarlier` is false if `headers` are known to hold no forwarding header. */
export function addForwardedHeaders(
  { request, route, outgoing }: Exchange,
  headers: Headers,
  mayHaveEarlier: boolean,
  hasClientUrl: boolean,
): void {
  for (const { name, separator, appends, isImplied, valueFor } of forwardingsOf(route.settings)) {
    const earlier = mayHaveEarlier && headers.get(name)
    if (!earlier && isImplied && hasClientUrl) continue
    const value = valueFor(request, outgoing.path)
    if (value) headers.set(name, earlier && appends ? earlier + separator + value : value)
  }
}

function forwardingsOf(settings: Settings): Forwarding[] {
  const known = enabled.get(settings)
  if (known) return known
  const forwardings = (Object.keys(PARTS) as (keyof typeof PARTS)[])
    .filter((part) => settings['x-forwarded.enabled'] && settings[`x-forwarded.${part}-enabled`])
    .map((part) => ({
      name: `x-forwarded-${part}`,
      separator: ',',
      appends: settings[`x-forwarded.${part}-append`],
      isImplied: part !== 'for' && part !== 'prefix',
      valueFor: PARTS[part],
    }))
  if (settings['forwarded.enabled'])
    forwardings.unshift({ name: 'forwarded', separator: ', ', appends: true, isImplied: true, valueFor: forwardedOf })
  enabled.set(settings, forwardings)
  return forwardings
}

function forwardedOf({ scheme, host, clientIp }: Incoming): string {
  const client = clientIp.includes(':') ? `[${clientIp}]` : clientIp
  return `proto=${scheme};host="${host.replace(/["\\]/g, '')}";for="${client}"`
}

function portOf(host: string): string | undefined {
  return /:\d+$/.test(host) ? host.slice(host.lastIndexOf(':') + 1) : undefined
}

function defaultPortOf({ scheme }: Incoming): string {
  return scheme === 'https' ? '443' : '80'
}

function withoutLastSlash(path: string): string {
  return path.endsWith('/') ? path.slice(0, -1) : path
}
