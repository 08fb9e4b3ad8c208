/** Apart from the schema, so that a worker need not build that to start. */
export const DEFAULT_SETTINGS = {
  enabled: true,
  deadlineMs: 1000,
  relayFromIsolates: 20,
  errors: ['5xx', 'unreachable', 'timeout'],
  blockResponse: { mode: 'auto' as const },
  forcedBreakers: {},
  blockResponses: {},
}
