import { env } from 'cloudflare:workers'
import type { DeploymentVariables } from '../../contracts/deployment.ts'

/** No wrangler.toml has these, so the generated types lack them. */
export const deployment = env as DeploymentVariables & { PRIVATE_NETWORK?: Fetcher; PUBLIC_NETWORK?: Fetcher }

export const HAS_SHOP = deployment.BREAKWATER_SHOP !== 'off'

/** The page that sends a user on to the first item of their menu. */
export const HOME = HAS_SHOP ? '/shop' : '/_admin/home'

export const HAS_MAIL = !!deployment.BREAKWATER_MAIL
