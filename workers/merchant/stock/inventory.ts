import { WorkerEntrypoint } from 'cloudflare:workers'
import { drizzle } from 'drizzle-orm/d1'
import type { InventoryService, ProductOnSale, Reservation, ReservationResult } from '#shared/contracts/inventory.ts'
import type { Page, PageQuery } from '#shared/http/paging.ts'
import { Catalogue } from '../products/catalogue.ts'
import { releaseStock, reserveStock } from './reservations.ts'

export class Inventory extends WorkerEntrypoint<MerchantEnv> implements InventoryService {
  listProducts(merchantId: string, page: PageQuery): Promise<Page<ProductOnSale>> {
    return new Catalogue(this.env.MERCHANT_DB, merchantId).list(page)
  }

  reserve(reservation: Reservation): Promise<ReservationResult> {
    return reserveStock(drizzle(this.env.MERCHANT_DB), reservation, Date.now())
  }

  release(orderIds: string[]): Promise<void> {
    return releaseStock(drizzle(this.env.MERCHANT_DB), orderIds, Date.now())
  }
}
