/** Nacos's `errorCode`s. */
export const ERROR_CODES = {
  configAbsent: 300,
  notSetUp: 301,
  unknownRequest: 302,
  invalid: 400,
  forbidden: 403,
  failed: 500,
  unreadable: 502,
} as const

/** A failure that the client is told of. */
export class Refusal extends Error {
  readonly kind: keyof typeof ERROR_CODES

  constructor(kind: keyof typeof ERROR_CODES, message: string) {
    super(message)
    this.kind = kind
  }

  /** For what Breakwater answered with this HTTP status. */
  static ofStatus(status: number, message: string): Refusal {
    return new Refusal(status === 403 ? 'forbidden' : status === 400 ? 'invalid' : 'failed', message)
  }
}

export function isForbidden(error: unknown): boolean {
  return error instanceof Refusal && error.kind === 'forbidden'
}
