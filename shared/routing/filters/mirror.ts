import * as z from 'zod'
import { discard, readUpTo } from '../../base/http/bytes.ts'
import { percentDecode } from '../../base/http/paths.ts'
import { boolean, decimal, list, text } from '../../formats/spring/values.ts'
import { MAX_BUFFERED_BYTES } from '../buffering.ts'
import { type Exchange, type Outgoing, onRequest } from '../exchange.ts'
import { defineFilter, ORDER } from '../factory.ts'
import { DefinitionError, parseTarget } from '../target.ts'
import { headerName } from '../values.ts'

const MIRROR_HEADER = 'x-breakwater-mirror'
const MIRROR_TIMEOUT_MS = 10_000

/** By the name of a header or parameter. */
const CREDENTIAL = /auth(?!or$|or[^i])|cookie|token|secret|session|passw|signature|credential|jwt|(api|access)[-_]?key/i

/** Sends a copy of a share of the requests to a second upstream. Nobody waits for it, and its answer is dropped. */
export const requestMirror = defineFilter({
  name: 'RequestMirror',
  // Last, so that the copy is of the request as it goes upstream.
  order: ORDER.target + 2,
  shortcut: ['uri', 'percent', 'methods', 'credentials'],
  isStrict: true,
  args: () =>
    z.object({
      uri: text,
      percent: z
        .preprocess((value) => (typeof value === 'string' ? value.replace(/\s*%$/, '') : value), decimal(0, 100))
        .default(100),
      methods: z
        .preprocess((value) => (typeof value === 'string' ? value.replace(/[\s|]+/g, ',') : value), list(headerName, 1))
        .default(['GET', 'HEAD']),
      credentials: boolean.default(false),
    }),
  build({ uri, percent, methods, credentials }, { secrets }) {
    const target = parseTarget(uri)
    if (target.kind !== 'url' && target.kind !== 'service') throw new DefinitionError('uri must be http, https or lb')
    const mirrored = methods.map((method) => method.toUpperCase())
    // Retry passes this way once for each attempt.
    const seen = new WeakSet<Request>()

    return onRequest((outgoing, exchange) => {
      const { request, gateway } = exchange
      if (!mirrored.includes(request.method) || request.isWebSocket || seen.has(request.raw)) return
      seen.add(request.raw)
      if (Math.random() * 100 >= percent || Number(request.header('content-length')) > MAX_BUFFERED_BYTES) return

      gateway.sendAside(async () => {
        const { path, search, preserveHost, ownHeaders } = outgoing
        const copy: Outgoing = {
          target,
          path,
          search,
          preserveHost,
          headers: new Headers(outgoing.headers),
          body: null,
          ownHeaders: { ...(credentials && ownHeaders), [MIRROR_HEADER]: '1' },
          deadline: Date.now() + MIRROR_TIMEOUT_MS,
        }
        if (!credentials) removeCredentials(copy, secrets)
        const body = await copyBody(outgoing)
        if (body === undefined) return undefined
        const principal = credentials ? exchange.principal : undefined
        // The log must not blame the real upstream for a failure of the copy.
        const route = { ...exchange.route, id: `${exchange.route.id} (mirror)` }
        return { ...exchange, route, principal, outgoing: { ...copy, body }, upstream: {} } satisfies Exchange
      })
    })
  },
})

function removeCredentials(copy: Outgoing, secrets: string[]): void {
  const isCredential = (name: string, value: string): boolean =>
    CREDENTIAL.test(name) || secrets.some((secret) => value.includes(secret))
  for (const [name, value] of [...copy.headers]) if (isCredential(name, value)) copy.headers.delete(name)
  const pairs = copy.search.slice(1).split('&')
  const kept = pairs.filter((pair) => !isCredential(percentDecode(pair.split('=', 1).join()), percentDecode(pair)))
  if (kept.length < pairs.length) copy.search = kept.length > 0 ? `?${kept.join('&')}` : ''
}

/** The real request streams on meanwhile. Undefined if the body turns out too large to hold. */
async function copyBody(outgoing: Outgoing): Promise<Outgoing['body'] | undefined> {
  if (!(outgoing.body instanceof ReadableStream)) return outgoing.body
  const [original, second] = outgoing.body.tee()
  outgoing.body = original
  const read = await readUpTo(second, MAX_BUFFERED_BYTES)
  if (read instanceof Uint8Array) return read
  await discard(read)
  return undefined
}
