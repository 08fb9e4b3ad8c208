export interface Failure {
  service: string
  call: string
  reason: 'unreachable' | 'timeout' | 'no_instance' | 'status' | 'bad_answer'
  /** Set if the service answered. */
  status?: number
  body?: unknown
}

/** A call to a service that did not succeed. */
export class ServiceError extends Error {
  override readonly name: string = 'ServiceError'
  readonly failure: Failure

  constructor(failure: Failure, options?: ErrorOptions) {
    const { service, call, reason, status } = failure
    super(
      `${service}.${call} failed: ${reason === 'status' ? `it answered ${status}` : reason.replace('_', ' ')}`,
      options,
    )
    this.failure = failure
  }
}

/** The service is well, and said no with a 4xx. That is never retried, held against it or hidden by a fallback. */
export class ServiceRefusal extends ServiceError {
  override readonly name = 'ServiceRefusal'
}
