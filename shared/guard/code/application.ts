import { env, waitUntil } from 'cloudflare:workers'
import { liveSnapshot } from '../../config/live-snapshot.ts'
import { withDeadline } from '../../runtime/time.ts'
import { connectGuard, type GuardBindings } from '../client/connect.ts'
import type { GuardClient } from '../client/guard-client.ts'

const FIRST_RULES_DEADLINE_MS = 2000

interface Application {
  name: string
  /** The guard, with rules no more than 2 s old if they can be had. */
  guard(): GuardClient | Promise<GuardClient>
}

let application: Application | undefined

/** This worker, as its wrangler.toml introduces it. */
export function thisApplication(): Application {
  application ??= connect()
  return application
}

function connect(): Application {
  const { BREAKWATER_APP: name, CONTROL, GUARD } = env as Partial<GuardBindings & { BREAKWATER_APP: string }>
  if (!name || !CONTROL || !GUARD) {
    throw new Error('To be guarded, a worker needs the variable BREAKWATER_APP and the bindings CONTROL and GUARD.')
  }
  const client = connectGuard(name, { CONTROL, GUARD })
  const live = liveSnapshot({
    app: name,
    control: CONTROL,
    compile: ({ rules, guardSettings }) => client.configure(rules, guardSettings),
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
