import { Socket } from 'node:net'

type Done = (error?: Error | null) => void

/**
 * For a request that may be answered, and its connection closed, before it is all sent. Node would drop the socket at
 * the first write that fails, with the answer unread. Here that write is ignored, and reading tells how the call ended.
 */
export class UploadSocket extends Socket {
  override _write(chunk: unknown, encoding: BufferEncoding, done: Done): void {
    super._write(chunk, encoding, () => done())
  }

  override _writev(chunks: { chunk: unknown; encoding: BufferEncoding }[], done: Done): void {
    super._writev?.(chunks, () => done())
  }
}
