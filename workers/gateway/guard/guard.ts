import { env } from 'cloudflare:workers'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { connectGuard } from '#shared/guard/client/connect.ts'

export const guard = connectGuard(GATEWAY_APP, env)
