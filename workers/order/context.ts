import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import type { Context } from 'hono'
import type { ShopVariables } from '#shared/back-office/access.ts'
import type { Shop } from '#shared/identity/principal.ts'

export interface OrderApp {
  Bindings: OrderEnv
  Variables: ShopVariables
}

/** Records of the caller's shop. No method of a subclass may reach another's. */
export abstract class ShopRecords {
  protected readonly db: DrizzleD1Database
  protected readonly shop: Shop
  protected readonly c: Context<OrderApp>

  constructor(c: Context<OrderApp>) {
    this.db = drizzle(c.env.ORDER_DB)
    this.shop = c.var.shop
    this.c = c
  }
}
