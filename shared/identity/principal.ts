import * as z from 'zod'
import { formerExponent } from '../base/money/currencies.ts'

export const Shop = z
  .object({
    id: z.string(),
    name: z.string(),
    currency: z.string(),
    currencyExponent: z.int().optional(),
    timeZone: z.string(),
  })
  // An older worker sends no exponent, and a gateway remembers its principals for some minutes after an upgrade.
  .transform((shop) => ({ ...shop, currencyExponent: shop.currencyExponent ?? formerExponent(shop.currency) }))
export type Shop = z.infer<typeof Shop>

/** Requests that a principal may make. */
export const Grant = z.object({
  /** An origin. Absent for Breakwater's own pages and API. */
  host: z.string().optional(),
  methods: z.array(z.string()),
  patterns: z.array(z.string()),
})
export type Grant = z.infer<typeof Grant>

const MenuItem = z.object({ name: z.string(), href: z.string() })

/** Categories, their modules, and their resources. */
export const Menu = z.array(
  z.object({
    name: z.string(),
    link: z.string().nullable(),
    modules: z.array(z.object({ name: z.string(), icon: z.string().nullable(), items: z.array(MenuItem) })),
  }),
)
export type Menu = z.infer<typeof Menu>

/** Who is calling, as the gateway settled it. */
export const Principal = z.object({
  /** A `client` is an application that acts for a shop by itself, such as a storefront. */
  kind: z.enum(['user', 'client', 'machine']),
  id: z.string(),
  name: z.string(),
  email: z.string().optional(),
  /** Null for platform operators and machines. */
  merchant: Shop.nullable(),
  /** Names, which a shop may choose. Decide by `roleIds`, which it cannot. */
  roles: z.array(z.string()).optional(),
  roleIds: z.array(z.string()).optional(),
  /** The codes of its resources, or a machine token's scopes. */
  permissions: z.array(z.string()),
  /** For a machine token that is limited to some. */
  namespaces: z.array(z.string()).optional(),
  /** The OAuth client that it came through. */
  clientId: z.string().optional(),
  /** Set if it is none of our users or clients: who issued its token, or `api-key`. It never reaches the shop. */
  issuer: z.string().optional(),
  /** These two are sent only over bindings: they would overflow an HTTP server's limit on headers. */
  grants: z.array(Grant).optional(),
  menu: Menu.optional(),
})
export type Principal = z.infer<typeof Principal>
