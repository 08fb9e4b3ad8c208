import { env } from 'cloudflare:workers'
import { createClient } from '#shared/client/index.ts'
import { inventoryService } from '#shared/contracts/inventory.ts'
import { unavailable } from '#shared/http/failure.ts'

export const inventory = createClient(inventoryService, {
  binding: env.INVENTORY,
  // There is no honest stand-in for a price or a stock level, so the only fallback is a clear failure.
  fallbackFactory(cause) {
    const fail = (): Promise<never> => Promise.reject(unavailable('merchant', cause))
    return { findProducts: fail, describeApi: fail, reserve: fail, release: fail }
  },
})
