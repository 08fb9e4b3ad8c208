import * as z from 'zod'
import { parsed } from '../../formats/spring/values.ts'
import { definePredicate } from '../factory.ts'
import type { Incoming } from '../incoming.ts'
import type { Settings } from '../settings.ts'

const DEFAULT_HEADER = 'X-API-Version'

/** `1.2` is that version, and `1.2+` that or any later. A request that names none matches. */
export const version = definePredicate({
  name: 'Version',
  shortcut: ['version'],
  args: () =>
    z.object({
      version: parsed('a version such as 1.2 or 1.2+', (written) => {
        const rank = rankOf(written.replace(/\+$/, ''))
        return rank === undefined ? undefined : { rank, orLater: written.endsWith('+') }
      }),
    }),
  build({ version: { rank, orLater } }, { settings, warn }) {
    const sources = sourcesOf(settings)
    if (sources.length === 0) {
      warn(`spring.webflux.apiversion.use names no source, so the version is read from the header ${DEFAULT_HEADER}`)
      sources.push(({ headers }) => headers.get(DEFAULT_HEADER))
    }
    return (request) => {
      const named =
        sources.map((source) => source(request)).find(Boolean) ?? settings['spring.webflux.apiversion.default']
      const asked = named ? rankOf(named) : rank
      return asked !== undefined && (orLater ? asked >= rank : asked === rank)
    }
  },
})

type Source = (request: Incoming) => string | null | undefined

function sourcesOf(settings: Settings): Source[] {
  const header = settings['spring.webflux.apiversion.use.header']
  const parameter = settings['spring.webflux.apiversion.use.query-parameter']
  const segment = settings['spring.webflux.apiversion.use.path-segment']
  const mediaParameter = settings['spring.webflux.apiversion.use.media-type-parameter.application/json']
  const sources: Source[] = []
  if (header) sources.push(({ headers }) => headers.get(header))
  if (parameter) sources.push((request) => request.query(parameter)[0])
  if (mediaParameter) {
    sources.push(({ headers }) => {
      const parts = `${headers.get('accept')},${headers.get('content-type')}`
        .split(/[;,]/)
        .map((part) => part.trim().split('='))
      return parts.find(([name]) => name === mediaParameter)?.[1]?.replaceAll('"', '')
    })
  }
  if (segment !== undefined) sources.push(({ segments }) => segments[segment])
  return sources
}

/** One number that orders `major.minor.patch`. Letters in front, as in `v2`, are skipped. */
function rankOf(text: string): number | undefined {
  const [, major, minor = 0, patch = 0] = /^\D{0,20}(\d{1,5})(?:\.(\d{1,5}))?(?:\.(\d{1,5}))?$/.exec(text.trim()) ?? []
  return major === undefined ? undefined : Number(major) * 1e10 + Number(minor) * 1e5 + Number(patch)
}
