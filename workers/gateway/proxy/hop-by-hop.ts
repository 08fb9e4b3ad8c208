import type { Settings } from '#shared/routing/settings.ts'

/** The runtime writes these for the client's connection itself, whatever a response holds. */
const SET_BY_RUNTIME = new Set(['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'])

/** A client must not be able to hide its address from the upstream by naming the header in `Connection`. */
const INDISPENSABLE = /^(cf-connecting-ip|host|content-length)$/

/** The headers that the settings keep from being passed on, in lower case. */
interface HopByHop {
  inRequests: Set<string>
  inResponses: string[]
}

const known = new WeakMap<Settings, HopByHop>()

export function hopByHopOf(settings: Settings): HopByHop {
  let hopByHop = known.get(settings)
  if (!hopByHop) {
    const names = settings['filter.remove-hop-by-hop.headers'].map((name) => name.toLowerCase())
    hopByHop = { inRequests: new Set(names), inResponses: names.filter((name) => !SET_BY_RUNTIME.has(name)) }
    known.set(settings, hopByHop)
  }
  return hopByHop
}

/** The further ones that a `Connection` header lists. */
export function namedIn(connection: string | null | undefined): string[] {
  if (!connection || connection === 'keep-alive') return []
  return (connection.toLowerCase().match(/[\w-]+/g) ?? []).filter((name) => !INDISPENSABLE.test(name))
}
