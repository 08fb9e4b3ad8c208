import { type CallDefinition, hasBody, PATH_VARIABLE } from '../../contracts/service.ts'

/** A call as interceptors see it, before an instance is chosen. They may change it. */
export interface ClientRequest {
  readonly service: string
  readonly call: string
  readonly method: string
  /** With its query. */
  path: string
  headers: Headers
  body?: string
}

/** Wraps each attempt. The response's body is already in memory. */
export type Interceptor = (request: ClientRequest, next: () => Promise<Response>) => Promise<Response>

export function encodeCall(
  definition: CallDefinition,
  input: Record<string, unknown>,
): Pick<ClientRequest, 'path' | 'body'> {
  const rest = { ...input }
  const path = definition.path.replace(PATH_VARIABLE, (_all, name: string) => {
    const value = String(input[name] ?? '')
    // No encoding keeps these from being read as a different path.
    if (/^\.{0,2}$/.test(value)) throw new TypeError(`${name} cannot be "${value}" in a path`)
    delete rest[name]
    return encodeURIComponent(value)
  })
  if (hasBody(definition)) return { path, body: JSON.stringify(rest) }
  const pairs = Object.entries(rest).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, String(each)]),
  )
  return { path: pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path }
}
