import { readFromClient, readUpTo } from '../base/http/bytes.ts'
import type { Exchange, Outgoing } from './exchange.ts'
import { upstreamFailure } from './upstream-failure.ts'

/** The most of a request's body that is held so that it can be sent again. */
export const MAX_BUFFERED_BYTES = 1024 * 1024

/** Reads the body into memory if it fits. If it does not, it stays whole, as a stream that can be sent once. */
export async function bufferBody(outgoing: Outgoing, maxBytes: number): Promise<boolean> {
  const { body, headers } = outgoing
  if (!(body instanceof ReadableStream)) return (body?.length ?? 0) <= maxBytes
  // Left untouched, the stream keeps its length, and goes upstream without being chunked.
  if (Number(headers.get('content-length')) > maxBytes) return false
  outgoing.body = await readFromClient(body, maxBytes)
  return outgoing.body instanceof Uint8Array
}

/** `readUpTo` for an upstream's answer. One that breaks off counts as a failed call, for retries and breakers too. */
export function bufferAnswer(
  exchange: Exchange,
  { body }: Response,
  maxBytes: number,
): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  return readUpTo(body, maxBytes).catch((cause: unknown) => {
    throw upstreamFailure(exchange, 'broke off its answer', cause)
  })
}
