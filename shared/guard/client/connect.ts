import { waitUntil } from 'cloudflare:workers'
import type { ControlService } from '../../contracts/control.ts'
import type { CellOwner } from '../lease/protocol.ts'
import { GuardClient } from './guard-client.ts'

/** What a worker's wrangler.toml must bind for it to be guarded. */
export interface GuardBindings {
  CONTROL: ControlService
  GUARD: { getByName(name: string): CellOwner }
}

export function connectGuard(app: string, bindings: GuardBindings): GuardClient {
  return new GuardClient(app, {
    ownerOf: (cell) => bindings.GUARD.getByName(cell),
    report: (batch) => bindings.CONTROL.reportMetrics(app, batch),
    waitUntil,
  })
}
