import * as z from 'zod'

/** The SSO worker's `send_email` binding on Cloudflare. */
export const EMAIL_BINDING = 'EMAIL'

/** Under `serve`, the SSO worker posts each `Mail` as JSON to this binding. Any answer but a 204 says why it failed. */
export const SMTP_BINDING = 'SMTP'

/** Plain text alone, so that nothing a user wrote can become markup. */
export const Mail = z.object({ to: z.string(), subject: z.string(), text: z.string() })
export type Mail = z.infer<typeof Mail>
