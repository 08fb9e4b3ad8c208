import type { Tone } from '#shared/back-office/pages/controls.tsx'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { type ConfigKey, GATEWAY_APP } from '#shared/contracts/control.ts'
import { purposeOf, whyUnused } from '../configs/definition.ts'
import type { ConfigReaders, Reader } from '../configs/readers.ts'

export interface Status {
  tone: Tone
  text: string
}

/** For routes, rules and settings, which were checked on their way in and so cannot be refused by their reader. */
export function platformStatus(key: ConfigKey, boundApps: string[]): Status | undefined {
  const unused = whyUnused(key)
  if (unused) return { tone: 'warn', text: `It is not live. ${unused}` }
  const app = purposeOf(key)?.app
  if (!app) return undefined
  return app === GATEWAY_APP || boundApps.includes(app)
    ? { tone: 'good', text: 'It is live everywhere within 2 seconds.' }
    : { tone: 'info', text: `It applies to any worker whose BREAKWATER_APP is ${app}. None is bound to the gateway.` }
}

/** For any other config. It is called live only where a reader has said so. */
export function readerStatuses(
  { namespace, version }: ConfigKey & { version: number },
  { workers, hasNacosListener }: ConfigReaders,
): Status[] {
  const statuses = workers.map((reader) => workerStatus(reader, version))
  if (hasNacosListener)
    statuses.push({
      tone: 'info',
      text: 'A Nacos client listens for it. Such clients do not say whether they could use it.',
    })
  const nobody = `No worker has read it and no Nacos client listens for it. Its readers must use the namespace ${namespace}.`
  return statuses.length > 0 ? statuses : [{ tone: 'warn', text: nobody }]
}

function workerStatus({ app, runsOn, refused, heardAt }: Reader, version: number): Status {
  const worker = app ? `The worker ${app}` : 'A worker'
  const earlier = runsOn ? `It runs on version ${runsOn}.` : 'It runs without this config.'
  if (refused?.version === version) {
    const meanwhile =
      runsOn === undefined
        ? 'It has no usable config.'
        : runsOn === version
          ? 'It keeps its last good values.'
          : earlier
    return {
      tone: 'bad',
      text: `${worker} refused the configs that it merges, this version among them. ${refused.reason.replace(/\.?$/, '.')} ${meanwhile}`,
    }
  }
  // One that gives no name is of a release that reports no refusals.
  const next = app ? 'It looks again with its next request.' : 'If it refused this one, its log says why.'
  if (runsOn === version)
    return {
      tone: 'good',
      text: `It is live in ${app ?? 'a worker'}, last heard from at ${formatMoment(heardAt)} UTC.`,
    }
  return {
    tone: 'warn',
    text: `${worker} has not taken this version. ${earlier} ${next}`,
  }
}
