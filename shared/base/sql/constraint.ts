import { describeError } from '../runtime/log.ts'

/** True when a D1 statement was refused by a constraint, which is how a batch is made conditional. */
export function violates(error: unknown, constraint: 'UNIQUE' | 'CHECK' | 'FOREIGN KEY'): boolean {
  return describeError(error).includes(`${constraint} constraint failed`)
}
