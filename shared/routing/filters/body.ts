import * as z from 'zod'
import { discard } from '../../base/http/bytes.ts'
import { Problem } from '../../base/http/problem.ts'
import { boolean, dataSize, list, text } from '../../formats/spring/values.ts'
import { bufferAnswer, bufferBody, MAX_BUFFERED_BYTES } from '../buffering.ts'
import { defineFilter } from '../factory.ts'

const MAX_MEASURED_BYTES = 8 * 1024 * 1024
const MAX_JSON_BYTES = 4 * 1024 * 1024

export const requestSize = defineFilter({
  name: 'RequestSize',
  args: () => z.object({ maxSize: dataSize.default(5_000_000) }),
  build:
    ({ maxSize }) =>
    async (exchange, next) => {
      const declared = exchange.request.headers.get('content-length')
      // A chunked body declares no length, and would otherwise pass any limit.
      const fits =
        declared === null
          ? maxSize > MAX_MEASURED_BYTES || (await bufferBody(exchange.outgoing, maxSize))
          : Number(declared) <= maxSize
      if (fits) return next(exchange)
      const detail = `The request's body is larger than the limit of ${maxSize} bytes.`
      throw new Problem('body_too_large', detail, { headers: { errorMessage: detail } })
    },
})

/** Lets the filters after it, extensions among them, find a body of up to 1 MiB as bytes. */
export const cacheRequestBody = defineFilter({
  name: 'CacheRequestBody',
  args: () => z.object({ bodyClass: text.optional() }),
  build: () => async (exchange, next) => {
    await bufferBody(exchange.outgoing, MAX_BUFFERED_BYTES)
    return next(exchange)
  },
})

export const removeJsonAttributesResponseBody = defineFilter({
  name: 'RemoveJsonAttributesResponseBody',
  shortcut: { list: 'fieldList', flag: 'deleteRecursively' },
  args: () => z.object({ fieldList: list(text, 1), deleteRecursively: boolean.default(false) }),
  build:
    ({ fieldList, deleteRecursively }) =>
    async (exchange, next) => {
      // Part of a body, or one in an encoding that we cannot read, would carry the attributes out unseen.
      for (const name of ['range', 'accept-encoding']) exchange.outgoing.headers.delete(name)
      const response = await next(exchange)
      if (!response.body || !/^application\/([\w.-]+\+)?json\b/i.test(response.headers.get('content-type') ?? ''))
        return response

      const bytes = await bufferAnswer(exchange, response, MAX_JSON_BYTES)
      if (!(bytes instanceof Uint8Array)) {
        await discard(bytes)
        throw new Problem(
          'upstream_unreadable',
          `The upstream's JSON is over ${MAX_JSON_BYTES} bytes, too large to edit.`,
        )
      }
      const edited = new Response(
        bytes.length > 0 ? withoutAttributes(bytes, new Set(fieldList), deleteRecursively) : bytes,
        response,
      )
      for (const name of ['content-length', 'content-encoding', 'etag']) edited.headers.delete(name)
      return edited
    },
})

// V8 has these, and the type library does not yet.
const ExactJson = JSON as unknown as {
  parse(text: string, revive: (key: string, value: unknown, context: { source: string }) => unknown): unknown
  rawJSON(source: string): unknown
}

function withoutAttributes(bytes: Uint8Array, names: Set<string>, recursively: boolean): string {
  try {
    const root = ExactJson.parse(new TextDecoder().decode(bytes), (_key, value, { source }) => {
      if (recursively) removeFrom(value, names)
      // Numbers go out as they were written: a 64-bit id would not survive being a double.
      return typeof value === 'number' ? ExactJson.rawJSON(source) : value
    })
    removeFrom(root, names)
    return JSON.stringify(root)
  } catch (cause) {
    throw new Problem('upstream_unreadable', "The upstream's JSON is malformed, so its attributes cannot be removed.", {
      cause,
    })
  }
}

function removeFrom(value: unknown, names: Set<string>): void {
  if (typeof value !== 'object' || !value || Array.isArray(value)) return
  for (const name of names) Reflect.deleteProperty(value, name)
}
