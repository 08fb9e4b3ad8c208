import * as z from 'zod'

/** Headers with this prefix are set by the gateway alone; it drops any that a client sends. */
export const OWN_HEADER_PREFIX = 'x-breakwater-'
export const PRINCIPAL_HEADER = 'x-breakwater-principal'

export const Permission = z.enum(['product:read', 'product:write', 'order:read', 'order:write', 'platform:admin'])
export type Permission = z.infer<typeof Permission>

export const Shop = z.object({ id: z.string(), name: z.string(), currency: z.string(), timeZone: z.string() })
export type Shop = z.infer<typeof Shop>

/** Who is calling, as the gateway settled it. */
export const Principal = z.object({
  kind: z.enum(['user', 'machine']),
  id: z.string(),
  name: z.string(),
  /** Null for platform operators and machines. */
  merchant: Shop.nullable(),
  permissions: z.array(z.string()),
  /** For a machine token that is limited to some. */
  namespaces: z.array(z.string()).optional(),
  /** The OAuth client that the user came through. */
  clientId: z.string().optional(),
})
export type Principal = z.infer<typeof Principal>

/** JSON with everything outside printable ASCII escaped, so that it is safe in a header. */
export function encodePrincipal(principal: Principal): string {
  return JSON.stringify(principal).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Only for workers that are reached through the gateway alone. */
export function principalOf(headers: Headers): Principal | undefined {
  const header = headers.get(PRINCIPAL_HEADER)
  return header ? Principal.parse(JSON.parse(header)) : undefined
}
