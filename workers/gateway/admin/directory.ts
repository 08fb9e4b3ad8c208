import type { Incoming } from '#shared/routing/incoming.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import { identify } from '../identity/credentials.ts'
import { identifyMachine } from '../identity/machines.ts'
import { passTo } from '../inner.ts'

// Without the shop, the merchant worker's pages and API for users, roles and permissions move under /_admin.
const PAGES = /^\/_admin\/(home|users|roles|resources|modules|categories|merchants|audit)(\/|$)/
const API = /^\/_admin\/api\/(me|user|role|resource|module|category|merchant|audit)(\/|$)/

export function isDirectoryPage(path: string): boolean {
  return !HAS_SHOP && PAGES.test(path)
}

export function isDirectoryApi(path: string): boolean {
  return !HAS_SHOP && API.test(path)
}

/** It takes a user's access token, as it does in the shop API, or a machine token, as the rest of the admin API does. */
export async function serveDirectoryApi(request: Incoming): Promise<Response> {
  const { principal } = request.bearer ? await identify(request) : {}
  return passTo('merchant', request, principal ?? (await identifyMachine(request.bearer)))
}
