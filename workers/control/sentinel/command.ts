import type { Context } from 'hono'
import type { AdminApp } from '../admin/context.ts'

export interface CommandRequest {
  c: Context<AdminApp>
  app: string
  /** The query and the form body together. */
  params: URLSearchParams
  now: number
}

export interface Command {
  description: string
  /** Text is sent as it is, and anything else as JSON. */
  run(request: CommandRequest): string | object | Promise<string | object>
}

export type Commands = Record<string, Command>

/** Sentinel answers a command that it refuses with 400 and the bare message. */
export class CommandRefusal extends Error {}

export function required({ params }: CommandRequest, name: string, refusal: string): string {
  const value = params.get(name)
  if (!value?.trim()) throw new CommandRefusal(refusal)
  return value
}
