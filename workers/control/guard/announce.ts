import { logFailure } from '#shared/base/runtime/log.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { postWithRetry } from '#shared/sdk/deployment/deliver.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { type BreakerEvent, metricsOf } from '../metrics/metrics-object.ts'

/** Keeps the event, and calls the webhook. A breaker that probes and fails again has not changed, to a person. */
export async function announceBreaker(env: ControlEnv, app: string, event: BreakerEvent): Promise<void> {
  try {
    await metricsOf(env, app).addEvent(event)
    if (event.shadow || (event.from !== 'closed' && event.to !== 'closed')) return
    const { breakerWebhook } = (await snapshotOf(env, GATEWAY_APP)).gatewaySettings
    const { resource, to: state, reason, at } = event
    const text = `The breaker of ${resource} in ${app} is ${state}. ${reason}.`
    if (breakerWebhook)
      await postWithRetry(
        breakerWebhook,
        JSON.stringify({ app, resource, state, reason, at: new Date(at).toISOString(), text }),
        'application/json',
      )
  } catch (error) {
    logFailure('breaker_event_lost', error, { app, ...event })
  }
}
