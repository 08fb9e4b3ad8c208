import * as z from 'zod'

const rate = z.number().min(0).max(1)

/** What applies to the gateway as a whole, whatever the route set. */
export const GatewaySettings = z.strictObject({
  /** The share of requests that get a line in the access log. */
  accessLogRate: rate.default(1),
  /** The same for those answered with a 5xx. */
  errorLogRate: rate.default(1),
  /** Is told when a breaker of any application opens or closes. */
  breakerWebhook: z
    .url({ protocol: /^https?$/ })
    .max(2000)
    .optional(),
})
export type GatewaySettings = z.infer<typeof GatewaySettings>
