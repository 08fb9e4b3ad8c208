import { randomUUID } from 'node:crypto'
import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { isObject } from '#shared/base/text/json.ts'
import { DeadlineError, withDeadline } from '#shared/base/time/deadline.ts'
import type { Connection } from './connection.ts'
import type { Handler } from './handler.ts'
import type { Message, Received } from './payload.ts'
import { ERROR_CODES, Refusal } from './refusal.ts'

/** Clients give up after 3 s, and then count the whole connection as unhealthy. */
const ANSWER_WITHIN_MS = 2800
const MAX_UNDER_WAY = 10_000

/** What can go into an HTTP header. */
const TOKEN = /^[ -~]{1,2048}$/

/** Answers the requests that clients make outside their streams. */
export class Requests {
  readonly #handlers: Map<string, Handler>
  #underWay = 0

  constructor(handlers: Record<string, Handler>) {
    this.#handlers = new Map(Object.entries(handlers))
  }

  async answer(request: Received | undefined, connection: Connection | undefined): Promise<Message> {
    if (request?.type === 'ServerCheckRequest') return success('ServerCheckResponse', { connectionId: randomUUID() })
    const isHealthCheck = request?.type === 'HealthCheckRequest'
    // Python's and Go's clients take 301 for a good health check, and would never connect again.
    if (!connection?.isSetUp) return error(isHealthCheck ? 'failed' : 'notSetUp', 'The connection is not set up.')
    connection.heard(request && TOKEN.test(request.token) ? request.token : undefined)
    if (isHealthCheck) return success('HealthCheckResponse', {})
    if (!request) return error('unreadable', "The request is not a payload of Nacos's protocol.")

    const { type, token, body } = request
    const handler = this.#handlers.get(type)
    if (!handler) return error('unknownRequest', `Breakwater does not serve ${type.slice(0, 100)}.`)
    if (!isObject(body)) return error('unreadable', `The body of this ${type} is not a JSON object in UTF-8.`)
    const echoed = { ...handler.always, ...(typeof body.requestId === 'string' && { requestId: body.requestId }) }
    try {
      if (!TOKEN.test(token))
        throw new Refusal('forbidden', 'Log in with any user name, and a machine token as the password.')
      const work = this.#counted(() => handler.run(body, { connection, token }))
      return success(handler.answer, { ...echoed, ...(await withDeadline(ANSWER_WITHIN_MS, work)) })
    } catch (cause) {
      // In the usual type, since an ErrorResponse makes the client retry and then distrust its connection.
      return failure(handler.answer, refusalOf(cause), echoed)
    }
  }

  async #counted(work: () => Promise<object>): Promise<object> {
    if (this.#underWay >= MAX_UNDER_WAY)
      throw new Refusal('failed', `The bridge has ${MAX_UNDER_WAY} requests under way.`)
    this.#underWay++
    return work().finally(() => this.#underWay--)
  }
}

function success(type: string, members: object): Message {
  return { type, body: { ...members, resultCode: 200, errorCode: 0, success: true } }
}

function failure(type: string, { kind, message }: Refusal, members?: object): Message {
  return { type, body: { ...members, resultCode: 500, errorCode: ERROR_CODES[kind], success: false, message } }
}

function error(kind: Refusal['kind'], message: string): Message {
  return failure('ErrorResponse', new Refusal(kind, message))
}

function refusalOf(cause: unknown): Refusal {
  if (cause instanceof Refusal) return cause
  if (cause instanceof Problem) return new Refusal('invalid', cause.message)
  if (cause instanceof DeadlineError)
    return new Refusal('failed', 'Breakwater has not answered in time. The request may still take effect.')
  logFailure('nacos_request_failed', cause)
  return new Refusal('failed', 'Something went wrong in the bridge. Try again.')
}
