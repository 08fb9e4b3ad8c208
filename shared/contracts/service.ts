import type * as z from 'zod'

export interface CallDefinition {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'
  /** `{name}` takes that field of the input. The other fields are the query of a GET or DELETE, and else a JSON body. */
  path: string
  input: z.ZodObject
  output: z.ZodType
  /** Whether it is safe to repeat. By default GET, PUT and DELETE are. */
  idempotent?: boolean
  /** The input field that `consistent-hash` balancing goes by. */
  hashKey?: string
}

export type Calls = Record<string, CallDefinition>

export interface ServiceDefinition<Defined extends Calls> {
  name: string
  calls: Defined
}

/** Declares a service's calls once, for `createClient` and for `implement`. */
export function defineService<const Defined extends Calls>(name: string, calls: Defined): ServiceDefinition<Defined> {
  return { name, calls }
}

export function hasBody({ method }: CallDefinition): boolean {
  return method !== 'GET' && method !== 'DELETE'
}

export const PATH_VARIABLE = /\{(\w+)\}/g
