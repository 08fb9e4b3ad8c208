import { withDeadline } from '../time/deadline.ts'
import { Problem } from './problem.ts'

const DRAIN_MS = 250

/** Reads a whole body, and stops as soon as it is known to be longer than `maxBytes`. */
export async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  const tooLong = Number(request.headers.get('content-length')) > maxBytes
  const read = tooLong ? request.body : await readFromClient(request.body, maxBytes)
  if (read instanceof Uint8Array) return read
  // A client that is cut off while it is still sending may never see the answer, so it gets a moment to finish.
  if (read) await withDeadline(DRAIN_MS, read.pipeTo(new WritableStream())).catch(() => {})
  throw new Problem('body_too_large', `The body is larger than the limit of ${maxBytes} bytes.`)
}

/** `readUpTo` for a request's body. One that breaks off is the client's doing, and no fault of ours. */
export function readFromClient(
  body: ReadableStream<Uint8Array> | null,
  maxBytes: number,
): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  return readUpTo(body, maxBytes).catch((cause: unknown) => {
    throw new Problem('client_gone', "The request's body broke off before it was complete.", { cause })
  })
}

/** Drops a body that is not wanted. Cancelling one that has already failed would throw. */
export async function discard(body: ReadableStream | null): Promise<void> {
  await body?.cancel().catch(() => {})
}

/** The bytes of a stream that fits in `maxBytes`. One that does not comes back whole, as a stream. */
export async function readUpTo(
  body: ReadableStream<Uint8Array> | null,
  maxBytes: number,
): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  if (!body) return new Uint8Array()
  const reader = body.getReader()
  const chunks: Uint8Array[] = []
  for (let size = 0; size <= maxBytes; ) {
    const { done, value } = await reader.read()
    if (done) return Buffer.concat(chunks)
    chunks.push(value)
    size += value.byteLength
  }
  return new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const chunk = chunks.shift() ?? (await reader.read()).value
      if (chunk) controller.enqueue(chunk)
      else controller.close()
    },
    cancel: (reason) => reader.cancel(reason),
  })
}
