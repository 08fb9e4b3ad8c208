import { execFileSync, spawn } from 'node:child_process'
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const TICK_MS = 20

/** Takes a command's stdout and stderr through one pipe, as `2>&1 |` does, and reads it at a pace that can be changed. */
export class PipeReader {
  text = ''

  constructor(bytesPerSecond = Number.POSITIVE_INFINITY) {
    this.bytesPerSecond = bytesPerSecond
  }

  spawn(command, args, options) {
    // Node's own 'pipe' is a socket, and Node reads ahead on it.
    const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
    const path = join(folder, 'pipe')
    execFileSync('mkfifo', [path])
    this.fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)
    const end = openSync(path, 'w')
    rmSync(folder, { recursive: true })
    this.child = spawn(command, args, { ...options, stdio: ['ignore', end, end] })
    closeSync(end)
    this.timer = setInterval(() => this.#read(), TICK_MS)
    return this.child
  }

  pause() {
    this.bytesPerSecond = 0
  }

  resume() {
    this.bytesPerSecond = Number.POSITIVE_INFINITY
  }

  /** As Ctrl-C does. */
  interrupt() {
    process.kill(-this.child.pid, 'SIGINT')
  }

  close() {
    clearInterval(this.timer)
    if (this.fd !== undefined) closeSync(this.fd)
    this.fd = undefined
  }

  #read() {
    const buffer = Buffer.allocUnsafe(Math.min(65_536, (this.bytesPerSecond * TICK_MS) / 1000))
    try {
      this.text += buffer.toString('utf8', 0, readSync(this.fd, buffer))
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error
    }
  }
}

/** Runs a command in a terminal of util-linux's `script`, and types Ctrl-S, Ctrl-Q and Ctrl-C at it. */
export class TerminalReader {
  text = ''

  spawn(command, args, options) {
    const line = [command, ...args].map((word) => `'${word}'`).join(' ')
    // A command that read the terminal could switch Ctrl-S off, and so would never be tried with a terminal that waits.
    this.terminal = spawn(
      'script',
      ['--quiet', '--flush', '--command', `exec ${line} </dev/null`, '/dev/null'],
      options,
    )
    this.terminal.stdout.on('data', (chunk) => (this.text += chunk))
    return this.terminal
  }

  pause() {
    this.terminal.stdin.write('\x13')
  }

  resume() {
    this.terminal.stdin.write('\x11')
  }

  interrupt() {
    this.terminal.stdin.write('\x03')
  }

  close() {
    this.terminal?.stdin.destroy()
  }
}
