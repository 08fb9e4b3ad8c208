import { Unzip, UnzipInflate, unzipSync } from 'fflate'

/** Deflate can grow a thousandfold, so it is fed in pieces that are small enough to stop in time. */
const PIECE_BYTES = 4096

export class ZipError extends Error {}

export interface ZipLimits {
  entries: number
  entryBytes: number
  totalBytes: number
}

/** The files of a zip by name. The sizes that it declares are checked first, and then not believed. */
export function readZip(bytes: Uint8Array, limits: ZipLimits): Map<string, Uint8Array> {
  try {
    const declared = new Map<string, number>()
    let total = 0
    unzipSync(bytes, {
      filter({ name, originalSize }) {
        if (declared.has(name)) throw new ZipError(`${name} is in the zip twice.`)
        declared.set(name, originalSize)
        total += originalSize
        if (declared.size > limits.entries) throw new ZipError(`The zip has more than ${limits.entries} entries.`)
        if (originalSize > limits.entryBytes) throw new ZipError(`${name} is larger than ${limits.entryBytes} bytes.`)
        if (total > limits.totalBytes) throw new ZipError(`The zip holds more than ${limits.totalBytes} bytes.`)
        return false
      },
    })
    return inflate(bytes, declared)
  } catch (error) {
    throw error instanceof ZipError
      ? error
      : new ZipError('This is not a zip file, or it is damaged.', { cause: error })
  }
}

function inflate(bytes: Uint8Array, declared: Map<string, number>): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>()
  const started = new Set<string>()
  const unzip = new Unzip((file) => {
    const chunks: Uint8Array[] = []
    let left = started.has(file.name) ? -1 : (declared.get(file.name) ?? -1)
    started.add(file.name)
    file.ondata = (error, chunk, isLast) => {
      if (error) throw error
      left -= chunk.length
      if (left < 0 || (isLast && left > 0)) throw new ZipError(`${file.name} is not the size that the zip says.`)
      chunks.push(chunk)
      if (isLast) files.set(file.name, Buffer.concat(chunks))
    }
    file.start()
  })
  unzip.register(UnzipInflate)
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    unzip.push(bytes.subarray(at, at + PIECE_BYTES), at + PIECE_BYTES >= bytes.length)
  if (files.size !== declared.size) throw new ZipError('Some entries of the zip are missing or damaged.')
  return files
}
