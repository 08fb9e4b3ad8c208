export function log(event: string, fields: Record<string, unknown>): void {
  console.log(JSON.stringify({ event, ...fields }))
}

export function logFailure(event: string, error: unknown, fields: Record<string, unknown> = {}): void {
  console.error(JSON.stringify({ event, ...fields, error: describeError(error) }))
}

/** The innermost cause. Outer messages are left out because drizzle puts a query's bound values in its own. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  if (error.cause instanceof Error) return describeError(error.cause)
  return error.message.startsWith('Failed query') ? 'Failed query' : `${error.name}: ${error.message}`
}
