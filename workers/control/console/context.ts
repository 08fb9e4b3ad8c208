import type { Context } from 'hono'
import type { ShopVariables } from '#shared/back-office/access.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { ConfigCentre } from '../configs/centre.ts'
import { Name } from '../names.ts'

export interface ConsoleApp {
  Bindings: ControlEnv
  Variables: ShopVariables
}

export function centreOf(c: Context<ConsoleApp>): ConfigCentre {
  return new ConfigCentre(c.env, c.var.principal, c.req.raw)
}

export function appOf(c: Context): string {
  return parseFields(Name, c.req.param('app'))
}

export function editorOf({ namespace, group, dataId }: ConfigKey): string {
  return `/_admin/configs/${[namespace, group, dataId].map(encodeURIComponent).join('/')}`
}

/** Each editor carries the digest of what it opened, which is how a second operator gets a conflict. */
export const DIGEST = { name: 'md5', label: 'Digest', kind: 'hidden' } as const

export function count(value: number): string {
  return value.toLocaleString('en')
}
