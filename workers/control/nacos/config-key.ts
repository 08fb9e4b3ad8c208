import type { Context } from 'hono'
import * as z from 'zod'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { KeyPart, Namespace } from '../names.ts'
import { type NacosApp, paramsOf } from './params.ts'

export const KeyParams = z.object({ tenant: Namespace, group: KeyPart, dataId: KeyPart })

export function keyOf(c: Context<NacosApp>): ConfigKey {
  const { tenant: namespace, group, dataId } = paramsOf(c, KeyParams)
  return { namespace, group, dataId }
}

export function tenantOf(namespace: string): string {
  return namespace === DEFAULT_NAMESPACE ? '' : namespace
}
