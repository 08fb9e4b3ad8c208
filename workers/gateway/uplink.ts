import { env, waitUntil } from 'cloudflare:workers'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { Uplink } from '#shared/fleet/uplink.ts'

export const uplink = new Uplink(GATEWAY_APP, env, waitUntil)
