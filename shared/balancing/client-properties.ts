import * as z from 'zod'
import { find, leavesOf, looseName, type Property } from '../formats/spring/property-tree.ts'
import { boolean, duration, integer, list, parsed, text } from '../formats/spring/values.ts'
import { ServiceSettings } from './settings.ts'

const FEIGN = ['feign', 'spring.cloud.openfeign']

/** What Ribbon's and Feign's settings say of the calls to a service, as far as we have the like. */
export const ClientProperties = z.object({
  ReadTimeout: duration.optional(),
  ConnectTimeout: duration.optional(),
  MaxAutoRetries: integer(0).optional(),
  MaxAutoRetriesNextServer: integer(0).optional(),
  OkToRetryOnAllOperations: boolean.optional(),
  retryableStatusCodes: list(integer(100, 599)).optional(),
  NFLoadBalancerRuleClassName: parsed(
    "one of Ribbon's own rules or NacosRule",
    (rule) => ServiceSettings.shape.balancer.safeParse(rule).data,
  ).optional(),
  listOfServers: list(text).optional(),
})
export type ClientProperties = z.infer<typeof ClientProperties>

export interface ClientProperty {
  /** As the file has it, such as `stock.ribbon.ReadTimeout`. */
  name: string
  /** Absent where it is for all services. */
  service?: string
  /** Absent where we have nothing like it. */
  field?: keyof ClientProperties
  leaf: Property
}

/** All of a file's Ribbon and Feign settings. Of two for one field, the later wins. */
export function clientPropertiesOf(root: Property): ClientProperty[] {
  const fields = ClientProperties.keyof().options
  const at = (name: string, leaf: Property, service?: string, key = ''): ClientProperty => ({
    name,
    leaf,
    service: service === 'default' ? undefined : service,
    field: fields.find((field) => looseName(field) === looseName(key)),
  })
  const ofFeign = FEIGN.flatMap((prefix) =>
    Array.from(leavesOf(find(root, prefix)), ([name, leaf]) => {
      const [, service, key] = /^client\.config\.(.+)\.([^.]*timeout)$/i.exec(name) ?? []
      return at(`${prefix}.${name}`, leaf, service, key)
    }),
  )
  const ofRibbon = [...leavesOf(root)].flatMap(([name, leaf]) => {
    const [, service, key] = /^(?:([^.]+)\.)?ribbon\.(.+)$/i.exec(name) ?? []
    return key ? at(name, leaf, service, key) : []
  })
  return [...ofFeign, ...ofRibbon].toSorted((a, b) => Number(!!a.service) - Number(!!b.service))
}

/** Ribbon tries each of so many servers so many times. */
export function retriesOf({
  MaxAutoRetries: same,
  MaxAutoRetriesNextServer: next,
}: ClientProperties): number | undefined {
  return (same ?? next) === undefined ? undefined : ((same ?? 0) + 1) * ((next ?? 1) + 1) - 1
}
