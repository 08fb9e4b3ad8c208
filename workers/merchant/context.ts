import type { ShopVariables } from '#shared/back-office/access.ts'

export interface MerchantApp {
  Bindings: MerchantEnv
  Variables: ShopVariables
}
