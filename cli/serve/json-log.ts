import { format, stripVTControlCharacters } from 'node:util'
import { bufferOutput } from '../local/output.ts'

const LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const

/** From now on, all output is JSON lines, whether we, a worker or a library wrote it. */
export function logAsJson(): void {
  bufferOutput()
  const write = console.log
  for (const [method, level] of Object.entries(LEVELS))
    Object.assign(console, { [method]: (...args: unknown[]) => write(jsonLine(format(...args), level, new Date())) })
}

export function jsonLine(text: string, level: string, time: Date): string {
  return JSON.stringify({
    time,
    level,
    ...(objectIn(text) ?? { event: 'output', message: stripVTControlCharacters(text) }),
  })
}

function objectIn(text: string): object | undefined {
  try {
    return text.startsWith('{') ? JSON.parse(text) : undefined
  } catch {
    return undefined
  }
}
