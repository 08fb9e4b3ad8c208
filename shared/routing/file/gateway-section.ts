import { find, isList, newProperty, overlay, type Property } from '../../formats/spring/property-tree.ts'
import { withWebFluxNames } from './mvc.ts'

export interface GatewaySection {
  /** By WebFlux's names, whichever server the file is for. */
  settings: Property
  isMvc: boolean
}

/** The gateway's settings: under any of Spring's prefixes, under none, or just a route or a list of them. */
export function gatewayOf(root: Property): GatewaySection | undefined {
  const settings = newProperty('gateway', 1)
  const prefixed = find(root, 'spring.cloud.gateway')
  let isMvc = false
  if (prefixed) {
    for (const key of ['', 'mvc', 'server.webmvc', 'server.webflux']) {
      const source = key ? find(prefixed, key) : prefixed
      if (!source) continue
      const isForMvc = key.endsWith('mvc')
      const section = isForMvc ? withWebFluxNames(source, root) : source
      if (find(section, 'routes')) isMvc = isForMvc
      overlay(settings, section)
    }
  } else if (isList(root)) settings.children.set('routes', root)
  else if (find(root, 'routes')) overlay(settings, root)
  else if (find(root, 'uri'))
    settings.children.set('routes', {
      ...newProperty('routes', 1),
      children: new Map([['[0]', { ...root, name: '[0]' }]]),
    })
  return settings.children.size > 0 ? { settings, isMvc } : undefined
}
