import type { Context } from 'hono'
import * as z from 'zod'
import { DEFAULT_GROUP } from '#shared/balancing/nacos-defaults.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { Namespace } from '../names.ts'
import { ServiceKey } from '../registry/instance.ts'
import { Registry } from '../registry/registry.ts'
import { type NacosApp, paramsOf } from './params.ts'

export const GroupParams = z.object({ namespaceId: Namespace, groupName: z.string().default(DEFAULT_GROUP) })

const ServiceParams = GroupParams.extend({ serviceName: z.string('Is required') })

const FullName = z.object({ serviceName: ServiceKey })

export interface NamedService {
  registry: Registry
  namespace: string
  key: string
  group: string
  name: string
}

/** A `serviceName` with `@@` in it already holds its group, which beats `groupName`. */
export function serviceKeyOf({ groupName, serviceName }: { groupName: string; serviceName: string }): string {
  const full = { serviceName: serviceName.includes('@@') ? serviceName : `${groupName}@@${serviceName}` }
  return parseFields(FullName, full).serviceName
}

export function serviceOf(c: Context<NacosApp>): NamedService {
  const { namespaceId: namespace, groupName, serviceName } = paramsOf(c, ServiceParams)
  const key = serviceKeyOf({ groupName, serviceName })
  const [group = '', name = ''] = key.split('@@')
  return { registry: new Registry(c, namespace), namespace, key, group, name }
}
