import type { ShopVariables } from '#shared/identity/access.ts'

export interface MerchantApp {
  Bindings: MerchantEnv
  Variables: ShopVariables
}
