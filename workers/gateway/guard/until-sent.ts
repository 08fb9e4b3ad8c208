import { waitUntil } from 'cloudflare:workers'

/** The response, made to call `done` when its body has been sent, has failed or has been cancelled. */
export function untilSent(response: Response, done: () => void): Response {
  const { body, headers } = response
  // A compressed body passes through unchanged only if it is left alone.
  if (!body || headers.has('content-encoding')) {
    done()
    return response
  }

  const length = headers.get('content-length')
  if (length !== null) {
    const pipe = new FixedLengthStream(Number(length))
    // The request ends with its last byte, which is before the pipe reports it.
    waitUntil(body.pipeTo(pipe.writable).then(done, done))
    return new Response(pipe.readable, response)
  }

  // A pipe learns that the client has left only at its next write, which for an event stream may never come.
  const reader = body.getReader()
  const watched = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const { value } = await reader.read().catch((error: unknown) => {
        done()
        throw error
      })
      if (value) return controller.enqueue(value)
      done()
      controller.close()
    },
    cancel(reason): Promise<void> {
      done()
      return reader.cancel(reason)
    },
  })
  return new Response(watched, response)
}
