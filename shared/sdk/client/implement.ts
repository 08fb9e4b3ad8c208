import { type Context, type Env, Hono } from 'hono'
import type * as z from 'zod'
import { readJson } from '../../base/http/body.ts'
import { asProblem } from '../../base/http/failure.ts'
import { invalidFields, parseFields } from '../../base/http/fields.ts'
import {
  type CallDefinition,
  type Calls,
  hasBody,
  PATH_VARIABLE,
  type ServiceDefinition,
} from '../../contracts/service.ts'
import { coerce } from '../../formats/spring/coerce.ts'
import { guardRoutes } from '../guard/middleware.ts'

const MAX_INPUT_BYTES = 1024 * 1024

export type Handlers<Defined extends Calls, E extends Env> = {
  [Name in keyof Defined]: (
    input: z.output<Defined[Name]['input']>,
    c: Context<E>,
  ) => Promise<z.input<Defined[Name]['output']>>
}

/** Serves a declared service, guarded. It checks no permission, so put it on an entrypoint that only bindings reach. */
export function implement<E extends Env>(): <Defined extends Calls>(
  service: ServiceDefinition<Defined>,
  handlers: Handlers<Defined, E>,
) => Hono<E> {
  return (service, handlers) => {
    const app = new Hono<E>().onError((error) => asProblem(error).toResponse())
    app.use(guardRoutes({ methodPrefix: true }))
    for (const [name, call] of Object.entries(service.calls)) {
      app.on(call.method, call.path.replace(PATH_VARIABLE, ':$1'), async (c) => {
        const output = await handlers[name]?.(parseFields(call.input, await inputOf(call, c)) as never, c)
        return output === undefined ? c.body(null, 204) : Response.json(output)
      })
    }
    return app
  }
}

async function inputOf(call: CallDefinition, c: Context): Promise<object> {
  const written = { ...(hasBody(call) ? {} : c.req.queries()), ...c.req.param() }
  const inAddress = Object.entries(written).map(([field, value]) => [field, coerce(call.input.shape[field], value)])
  const { raw } = c.req
  const isGzipped = raw.headers.get('content-encoding') === 'gzip'
  const source = isGzipped
    ? new Request(raw.url, { method: 'POST', body: raw.body?.pipeThrough(new DecompressionStream('gzip')) })
    : raw
  const body = hasBody(call) ? await readJson(source, MAX_INPUT_BYTES) : {}
  if (typeof body !== 'object') throw invalidFields([{ field: '', message: 'Must be an object' }])
  return { ...body, ...Object.fromEntries(inAddress) }
}
