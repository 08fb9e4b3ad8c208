import { waitUntil } from 'cloudflare:workers'

/** A copy of the response that calls `done` when its body has been sent, has failed or has been cancelled. */
export function untilSent(response: Response, done: () => void): Response {
  const { body, headers } = response
  if (!body) {
    done()
    return response
  }
  // A body that is read arrives decompressed, and is compressed again on the way out, to another length.
  const length = headers.has('content-encoding') ? null : headers.get('content-length')
  const pipe = length === null ? new IdentityTransformStream() : new FixedLengthStream(Number(length))
  // The request ends with its last byte, which is before the pipe reports it.
  waitUntil(body.pipeTo(pipe.writable).then(done, done))
  return new Response(pipe.readable, response)
}
