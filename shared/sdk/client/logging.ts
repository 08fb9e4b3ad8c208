import type { ServiceSettings } from '../../balancing/settings.ts'
import { describeError, log } from '../../base/runtime/log.ts'
import type { Interceptor } from './request.ts'

const SECRET = /auth|cookie|token|secret|password|key|principal|assertion|signature/i
const MAX_BODY_LENGTH = 2000

/** Feign's levels. Queries are never logged, nor any header or JSON field whose name suggests a secret. */
export function logging(level: Exclude<ServiceSettings['logLevel'], 'none'>): Interceptor {
  const describe = (headers: Headers, body: string | undefined): object => ({
    headers: Object.fromEntries(Array.from(headers, ([name, value]) => [name, SECRET.test(name) ? '(hidden)' : value])),
    body: level === 'full' ? hideSecrets(body) : undefined,
  })
  return async ({ service, call, method, path, headers, body }, next) => {
    const startedAt = Date.now()
    const write = (outcome: object): void => {
      const request = level === 'basic' ? undefined : describe(headers, body)
      log('service_call', {
        service,
        call,
        method,
        path: path.split('?')[0],
        elapsedMs: Date.now() - startedAt,
        request,
        ...outcome,
      })
    }
    const response = await next().catch((error: unknown) => {
      write({ error: describeError(error) })
      throw error
    })
    write({
      status: response.status,
      response: level === 'basic' ? undefined : describe(response.headers, await response.clone().text()),
    })
    return response
  }
}

function hideSecrets(body: string | undefined): string | undefined {
  try {
    return (
      body &&
      JSON.stringify(JSON.parse(body), (name, value) => (SECRET.test(name) ? '(hidden)' : value)).slice(
        0,
        MAX_BODY_LENGTH,
      )
    )
  } catch {
    return '(not JSON)'
  }
}
