import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import type { DeploymentVariables } from '#shared/contracts/deployment.ts'
import { type DatabaseOwner, ROOT, WORKERS, type WorkerName } from './workers.ts'

/** The gateway's bindings that only the shop's routes use. */
export const SHOP_BINDINGS = ['SERVICE_MERCHANT', 'SERVICE_ORDER']

/** The merchant worker stays without the shop, because it keeps the users and their roles. */
export function workersOf({ shop = true }: { shop?: boolean }): WorkerName[] {
  return WORKERS.filter((worker) => shop || worker !== 'order')
}

export function migrationsOf(owner: DatabaseOwner): string[] {
  return readdirSync(join(ROOT, 'migrations', owner))
    .filter((name) => name.endsWith('.sql'))
    .sort()
}

/** For one of our workers, whose database the caller has migrated. */
export function variablesFor(
  worker: WorkerName,
  { shop = true, mail }: { shop?: boolean; mail?: DeploymentVariables['BREAKWATER_MAIL'] },
): DeploymentVariables {
  return {
    ...(!shop && { BREAKWATER_SHOP: 'off' }),
    ...(mail && worker !== 'gateway' && worker !== 'order' && { BREAKWATER_MAIL: mail }),
    ...(worker !== 'gateway' && { BREAKWATER_MIGRATED: migrationsOf(worker).at(-1) }),
  }
}

export const Sender = z.email('Must be an address such as accounts@example.com')
