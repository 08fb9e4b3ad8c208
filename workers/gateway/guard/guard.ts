import { env, waitUntil } from 'cloudflare:workers'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { GuardClient } from '#shared/guard/client/guard-client.ts'

export const guard = new GuardClient(GATEWAY_APP, { ownerOf: (cell) => env.GUARD.getByName(cell), waitUntil })
