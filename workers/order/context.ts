import type { ShopVariables } from '#shared/identity/access.ts'

export interface OrderApp {
  Bindings: OrderEnv
  Variables: ShopVariables
}
