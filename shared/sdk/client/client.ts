import type * as z from 'zod'
import { isIdempotent } from '../../balancing/endpoint.ts'
import type { ServiceSettings } from '../../balancing/settings.ts'
import { settingsFor } from '../../balancing/settings-for.ts'
import { sleep } from '../../base/time/deadline.ts'
import type { CallDefinition, Calls, ServiceDefinition } from '../../contracts/service.ts'
import { ORIGIN_HEADER } from '../../guard/http/origin.ts'
import { encodePrincipal, PRINCIPAL_HEADER, principalOf, withoutGrants } from '../../identity/principal-header.ts'
import { thisApplication } from '../guard/application.ts'
import { contextHeaders, currentContext } from '../guard/context.ts'
import { guard } from '../guard/guard.ts'
import { ServiceError, ServiceRefusal } from './errors.ts'
import { logging } from './logging.ts'
import { type ClientRequest, encodeCall, type Interceptor } from './request.ts'
import { Transport } from './transport.ts'

export type Client<Defined extends Calls> = {
  [Name in keyof Defined]: (input: z.input<Defined[Name]['input']>) => Promise<z.output<Defined[Name]['output']>>
}

export interface ClientOptions<Defined extends Calls> extends Partial<ServiceSettings> {
  /** By default the binding SERVICE_<NAME>, if the worker has it. */
  binding?: Fetcher
  /** The first is outermost. */
  interceptors?: Interceptor[]
  /** Answers a call that was blocked or has failed. A call that it leaves out throws. */
  fallback?: Partial<Client<Defined>>
  /** The same, given the cause. */
  fallbackFactory?(cause: unknown): Partial<Client<Defined>>
}

const RETRIED_STATUSES = [502, 503, 504]

/** A typed client. Each call is a guard resource, named as Sentinel names Feign's: `GET:http://service/path/{id}`. */
export function createClient<Defined extends Calls>(
  service: ServiceDefinition<Defined>,
  options: ClientOptions<Defined> = {},
): Client<Defined> {
  const { binding, interceptors = [], fallback, fallbackFactory, ...inCode } = options

  const methodOf = (call: string, definition: CallDefinition) => async (given: unknown) => {
    const input = definition.input.parse(given)
    const encoded = encodeCall(definition, input)
    const work = (): Promise<unknown> => {
      const application = thisApplication()
      const settings = settingsFor(service.name, application.clientSettings(), inCode, application.namespace)
      const transport = new Transport(settings, binding, definition.hashKey && String(input[definition.hashKey]))
      const chain = settings.logLevel === 'none' ? interceptors : [...interceptors, logging(settings.logLevel)]
      const attempt = (): Promise<unknown> => {
        const request = {
          service: service.name,
          call,
          method: definition.method,
          headers: headersFor(application.name, encoded),
          ...encoded,
        }
        const send = chain.reduceRight<() => Promise<Response>>(
          (next, interceptor) => () => interceptor(request, next),
          () => transport.send(request),
        )
        return send().then((response) => decode(request, definition, response))
      }
      return (definition.idempotent ?? isIdempotent(definition.method))
        ? retrying(attempt, settings, transport.deadline)
        : attempt()
    }
    return guard(`${definition.method}:${inCode.url ?? `http://${service.name}`}${definition.path}`, work, {
      args: Object.keys(definition.input.shape).map((field) => input[field]),
      exceptionsToIgnore: [ServiceRefusal],
      defaultFallback(cause) {
        const standIn = (fallbackFactory?.(cause) ?? fallback)?.[call]
        return standIn ? standIn(given as never) : Promise.reject(cause)
      },
    })
  }
  return Object.fromEntries(
    Object.entries(service.calls).map(([call, definition]) => [call, methodOf(call, definition)]),
  ) as Client<Defined>
}

function headersFor(application: string, { body }: Pick<ClientRequest, 'body'>): Headers {
  const headers = new Headers({
    ...currentContext()?.passedOn,
    ...contextHeaders(),
    [ORIGIN_HEADER]: application,
    accept: 'application/json',
  })
  const principal = principalOf(headers)
  if (principal) headers.set(PRINCIPAL_HEADER, encodePrincipal(withoutGrants(principal)))
  if (body !== undefined) headers.set('content-type', 'application/json')
  return headers
}

async function decode(
  { service, call }: ClientRequest,
  { output }: CallDefinition,
  response: Response,
): Promise<unknown> {
  const { status } = response
  const text = await response.text()
  let body: unknown
  try {
    body = text === '' ? undefined : JSON.parse(text)
  } catch {
    body = text
  }
  // A 429 is the service protecting itself, which a fallback should answer like any other block.
  if (status >= 400 && status < 500 && status !== 429)
    throw new ServiceRefusal({ service, call, reason: 'status', status, body })
  if (!response.ok) throw new ServiceError({ service, call, reason: 'status', status, body })
  const parsed = output.safeParse(body)
  if (!parsed.success)
    throw new ServiceError({ service, call, reason: 'bad_answer', status, body }, { cause: parsed.error })
  return parsed.data
}

/** Backs off exponentially with full jitter, so that callers who failed together do not return together. */
async function retrying(
  attempt: () => Promise<unknown>,
  { retries, backoffMs }: ServiceSettings,
  deadline: number,
): Promise<unknown> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt()
    } catch (error) {
      const { reason, status = 0 } = error instanceof ServiceError ? error.failure : {}
      const pauseMs = Math.random() * backoffMs * 2 ** failures
      const mayPass = reason === 'unreachable' || RETRIED_STATUSES.includes(status)
      if (!mayPass || failures >= retries || Date.now() + pauseMs >= deadline) throw error
      await sleep(pauseMs)
    }
  }
}
