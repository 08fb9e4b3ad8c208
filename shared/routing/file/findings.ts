import type { Finding } from '../../base/text/finding.ts'

const MAX_PER_SEVERITY = 500
const MAX_MESSAGE_LENGTH = 600

/** Collects a file's problems, so that all are reported at once. */
export class Findings {
  readonly #found = new Map<string, Finding>()
  readonly #counts = { error: 0, warning: 0 }

  get errorCount(): number {
    return this.#counts.error
  }

  add(severity: Finding['severity'], text: string, line?: number, route?: string): void {
    if (++this.#counts[severity] > MAX_PER_SEVERITY) return
    const sentence =
      text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}…` : text.replace(/(?<![.?])$/, '.')
    const message = route === undefined ? sentence : `Route ${route}: ${sentence}`
    this.#found.set(`${line} ${message}`, { severity, route, line, message })
  }

  error(text: string, line?: number, route?: string): void {
    this.add('error', text, line, route)
  }

  warning(text: string, line?: number, route?: string): void {
    this.add('warning', text, line, route)
  }

  /** In file order. */
  list(): Finding[] {
    return [...this.#found.values()].sort(byLine)
  }
}

export function byLine(a: Finding, b: Finding): number {
  return (a.line ?? 0) - (b.line ?? 0)
}
