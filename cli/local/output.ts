import { spawn } from 'node:child_process'
import { Console } from 'node:console'
import { fstatSync } from 'node:fs'
import { Writable } from 'node:stream'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { LineBuffer } from './line-buffer.ts'

const [STDOUT, STDERR] = [1, 2]
const BATCH_BYTES = 4 * 1024 * 1024
const FLUSH_MS = 2000

/**
 * It carries on after a failed write: a full disk may be cleared, and a named pipe may get a new reader. It also
 * outlasts a signal to the whole group, since the last lines are still to come.
 */
const COPY = `process.stdout.on('error', () => {})
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {})
for await (const chunk of process.stdin) await new Promise((done) => process.stdout.write(chunk, done))`

const closers: (() => Promise<unknown>)[] = []

/**
 * From now on, `console` neither waits for a reader nor keeps unbounded text for one. By itself Node blocks on a
 * terminal or a file, and on a pipe does one or the other. This thread relays every request and empties workerd's log,
 * so while it waits, nothing is served.
 */
export function bufferOutput(): void {
  const stdout = openOutput(STDOUT)
  // Two writers to one destination would cut into each other's lines.
  const stderr = isSameFile(STDOUT, STDERR) ? stdout : openOutput(STDERR)
  Object.assign(console, new Console(stdout, stderr))
}

/** Gives the last lines a moment to be read. Call it just before exiting. */
export async function flushOutput(): Promise<void> {
  await withDeadline(FLUSH_MS, Promise.all(closers.map((close) => close()))).catch(() => {})
}

/** A child process does the writing. A thread would not do: Node cannot exit while one of its threads is blocked. */
function openOutput(fd: number): Writable {
  const writer = spawn(process.execPath, ['--input-type=module', '--eval', COPY], {
    stdio: ['pipe', fd, 'ignore'],
    env: { ...process.env, NODE_OPTIONS: '' },
  })
  if (!writer.stdin) throw new Error('Cannot start the process that writes the output')
  const ended = new Promise((resolve) => writer.on('exit', resolve).on('error', resolve))
  process.once('exit', () => writer.kill('SIGKILL'))

  const buffer = new LineBuffer(writer.stdin, BATCH_BYTES)
  closers.push(() => Promise.all([buffer.end(), ended]))
  return new Writable({
    write(lines: Buffer, _encoding, done): void {
      buffer.write(lines)
      done()
    },
  })
}

function isSameFile(fd: number, otherFd: number): boolean {
  const [one, other] = [fstatSync(fd, { bigint: true }), fstatSync(otherFd, { bigint: true })]
  // Windows gives every pipe the inode 0.
  return one.ino !== 0n && one.ino === other.ino && one.dev === other.dev
}
