import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import type { ClientSettings } from '#shared/balancing/settings.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { boundServicesIn, GATEWAY_APP } from '#shared/contracts/control.ts'
import { reachIn } from '#shared/contracts/deployment.ts'
import { pollsOf } from '../polls.ts'
import { keyFor } from './definition.ts'
import { type ConfigInput, parseConfig } from './parse.ts'
import type { KnownServices } from './service-clashes.ts'
import { snapshotOf } from './snapshots.ts'
import { idOf } from './store.ts'

const REGISTRY_DEADLINE_MS = 3000

/** As they will be once `batch` is published. The gateway names its bindings in each admin request. */
export function knownServicesOf(env: ControlEnv, request: Request, batch: ConfigInput[]): KnownServices {
  return {
    bound: boundServicesIn(request.headers),
    reach: reachIn(request.headers),
    async clientSettings(): Promise<ClientSettings> {
      const id = idOf(keyFor({ kind: 'clients', app: GATEWAY_APP }))
      const input = batch.find(({ key }) => key.namespace === DEFAULT_NAMESPACE && idOf(key) === id)
      const definition = input && (await parseConfig(input)).definition
      return definition?.kind === 'clients' ? definition.settings : (await snapshotOf(env, GATEWAY_APP)).clientSettings
    },
    // It is asked only for a warning, so a registry that is down must not stop a publish.
    endpoints: (service) =>
      withDeadline(REGISTRY_DEADLINE_MS, pollsOf(env).endpoints(service)).catch((error: unknown) => {
        logFailure('dependency_failed', error, { service: 'registry' })
        return []
      }),
  }
}
