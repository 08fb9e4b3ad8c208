import { env, waitUntil } from 'cloudflare:workers'
import { DEFAULT_NAMESPACE } from '../../balancing/nacos-defaults.ts'
import { Pools } from '../../balancing/pools.ts'
import type { ClientSettings } from '../../balancing/settings.ts'
import { withDeadline } from '../../base/time/deadline.ts'
import type { ControlService } from '../../contracts/control.ts'
import { splitAtCommas } from '../../formats/spring/values.ts'
import { GuardClient } from '../../guard/client/guard-client.ts'
import { acceptCheck, lastCheckOf, liveSnapshot } from '../config/live-snapshot.ts'
import { ControlClient, type PlatformBindings } from '../control-client.ts'
import { placeGuardObjects } from '../deployment/placement.ts'
import { deployment } from '../deployment/variables.ts'

const FIRST_RULES_DEADLINE_MS = 2000

interface Application {
  name: string
  /** Of the config centre and the registry. */
  namespace: string
  profiles: string[]
  control: ControlService
  controlClient: ControlClient
  pools: Pools
  /** As of the last `guard()`. */
  clientSettings(): ClientSettings | undefined
  /** The guard, with rules no more than 2 s old if they can be had. */
  guard(): GuardClient | Promise<GuardClient>
  /** These two pass `CHECKED_HEADER` along a chain of bound workers. */
  acceptCheck(check: string): void
  lastCheck(): string | undefined
}

type Variables = Record<'BREAKWATER_APP' | 'BREAKWATER_NAMESPACE' | 'BREAKWATER_PROFILES', string>

let application: Application | undefined

/** This worker, as its wrangler.toml introduces it. */
export function thisApplication(): Application {
  application ??= connect()
  return application
}

function connect(): Application {
  const {
    BREAKWATER_APP: name,
    BREAKWATER_NAMESPACE,
    BREAKWATER_PROFILES,
    CONTROL,
    GUARD,
    RELAY,
  } = env as Partial<PlatformBindings & { CONTROL: ControlService } & Variables>
  if (!name || !CONTROL || !GUARD) {
    throw new Error('To be guarded, a worker needs the variable BREAKWATER_APP and the bindings CONTROL and GUARD.')
  }
  const bindings = { CONTROL, ...placeGuardObjects({ GUARD, RELAY }, deployment) }
  const controlClient = new ControlClient(name, bindings, waitUntil)
  const client = new GuardClient(name, controlClient)
  let clientSettings: ClientSettings | undefined
  const live = liveSnapshot({
    app: name,
    control: controlClient,
    compile(snapshot) {
      client.configure(snapshot.rules, snapshot.guardSettings)
      clientSettings = snapshot.clientSettings
    },
    waitUntil,
  })

  // A worker that starts while the control worker is down runs unguarded, rather than not at all.
  let failedAt: number | undefined
  const load = (): Promise<void> =>
    withDeadline(FIRST_RULES_DEADLINE_MS, live.get()).then(
      () => {
        failedAt = undefined
      },
      () => {
        failedAt = Date.now()
      },
    )
  return {
    name,
    namespace: BREAKWATER_NAMESPACE || DEFAULT_NAMESPACE,
    profiles: splitAtCommas(BREAKWATER_PROFILES ?? ''),
    control: CONTROL,
    controlClient,
    pools: new Pools(controlClient, waitUntil),
    clientSettings: () => clientSettings,
    acceptCheck: (check) => acceptCheck(live, check, Date.now()),
    lastCheck: () => lastCheckOf(live),
    guard() {
      const now = Date.now()
      if (live.peek(now)) return client
      if (failedAt === undefined) return load().then(() => client)
      if (now - failedAt > FIRST_RULES_DEADLINE_MS) {
        failedAt = now
        waitUntil(load())
      }
      return client
    },
  }
}
