import { env, waitUntil } from 'cloudflare:workers'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { ControlClient } from '#shared/sdk/control-client.ts'

export const control = new ControlClient(GATEWAY_APP, env, waitUntil)
