import { env, waitUntil } from 'cloudflare:workers'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { ControlClient } from '#shared/sdk/control-client.ts'
import { placeGuardObjects } from '#shared/sdk/deployment/placement.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'

const bindings = { CONTROL: env.CONTROL, ...placeGuardObjects(env, deployment) }

export const control = new ControlClient(GATEWAY_APP, bindings, waitUntil)
