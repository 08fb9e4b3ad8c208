import { waitUntil } from 'cloudflare:workers'
import type * as z from 'zod'
import { livePolicy } from '../../base/runtime/live.ts'
import { logFailure } from '../../base/runtime/log.ts'
import { Refreshed } from '../../base/runtime/refreshed.ts'
import { thisApplication } from '../guard/application.ts'
import { assemble, ConfigError, type Location, sourcesOf } from './assemble.ts'

export interface LiveConfigOptions<Value> extends Partial<Location> {
  schema: z.ZodType<Value>
  onChange?(value: Value, previous: Value): void
  /** Called once in each isolate for an update that cannot be used. It is logged as well. */
  onInvalid?(error: ConfigError): void
}

export interface LiveConfig<Value> {
  /** No more than 2 s behind. It waits only in an isolate that is new or has been idle. */
  get(): Promise<Value>
}

/** A typed config that reloads by itself. Its service, namespace and profiles default to the worker's variables. */
export function liveConfig<Value>({
  schema,
  onChange,
  onInvalid,
  ...location
}: LiveConfigOptions<Value>): LiveConfig<Value> {
  async function load(current?: { stamp: string; value: Value }): Promise<{ stamp: string; value: Value }> {
    const { name, namespace, profiles, control, controlClient } = thisApplication()
    const where = { service: name, namespace, profiles, ...location }
    const sources = sourcesOf(where)
    const bundle = await controlClient.configs(sources, current?.stamp)
    if (!bundle) return current ?? Promise.reject(new Error('The control worker sent no configs'))

    const { stamp, files } = bundle
    const versions = files.map((file) => file?.version ?? null)
    const report = (sending: Promise<void>): void =>
      waitUntil(sending.catch((error: unknown) => logFailure('config_not_reported', error)))
    let value: Value
    try {
      value = assemble(schema, sources, files, where.profiles)
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error
      logFailure('config_invalid', error, { service: where.service, namespace: where.namespace })
      report(control.refuseConfigs(sources, { versions, reason: error.message }, name))
      onInvalid?.(error)
      if (current) return { stamp, value: current.value }
      // A new isolate has no last good value of its own, so it takes the one that the others are running on.
      const accepted = await control.acceptedConfigs(sources)
      if (!accepted) throw error
      return { stamp, value: assemble(schema, sources, accepted, where.profiles) }
    }
    report(control.acceptConfigs(sources, versions, name))
    if (current) onChange?.(value, current.value)
    return { stamp, value }
  }

  const live = new Refreshed(load, {
    ...livePolicy(() => thisApplication().controlClient),
    deadlineMs: 3000,
    waitUntil,
  })
  return { get: async () => (await live.get()).value }
}
