import { WorkerEntrypoint } from 'cloudflare:workers'
import { drizzle } from 'drizzle-orm/d1'
import { implement } from '#shared/client/index.ts'
import { inventoryService } from '#shared/contracts/inventory.ts'
import { Catalogue } from '../products/catalogue.ts'
import { releaseStock, reserveStock } from './reservations.ts'

const service = implement<{ Bindings: MerchantEnv }>()(inventoryService, {
  listProducts: ({ merchantId, ...page }, c) => new Catalogue(c.env.MERCHANT_DB, merchantId).list(page),
  reserve: (reservation, c) => reserveStock(drizzle(c.env.MERCHANT_DB), reservation, Date.now()),
  release: ({ orderIds }, c) => releaseStock(drizzle(c.env.MERCHANT_DB), orderIds, Date.now()),
})

/** An entrypoint of its own, so that no route of the gateway can lead here. */
export class Inventory extends WorkerEntrypoint<MerchantEnv> {
  override async fetch(request: Request): Promise<Response> {
    return service.fetch(request, this.env, this.ctx)
  }
}
