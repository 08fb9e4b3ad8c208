import { Problem } from '#shared/base/http/problem.ts'
import type { Variable } from '#shared/formats/spring/environment.ts'
import type { VariableChange, VariableRow } from '../configs/store.ts'
import { MAX_VARIABLES, type VariableInputs } from './fields.ts'
import { seal, unseal } from './sealing.ts'

/** The stored variables with some changes laid over them. */
export class PendingVariables {
  /** Those that make a difference. */
  readonly changes: VariableChange[] = []
  readonly values = new Map<string, Variable>()
  readonly #sealed = new Map<string, string>()

  constructor(env: ControlEnv, rows: VariableRow[], inputs: VariableInputs) {
    for (const { name, value, secret } of rows) {
      this.values.set(name, secret ? { secret, value: unseal(env, name, value) } : { secret, value })
      if (secret) this.#sealed.set(name, value)
    }
    for (const [name, input] of Object.entries(inputs)) {
      const before = this.values.get(name)
      if (!input) {
        if (!before) throw new Problem('not_found', `There is no variable ${name}.`)
        this.values.delete(name)
        this.changes.push({ name })
        continue
      }
      const { value, secret = before?.secret ?? false } = input
      if (before?.value === value && before.secret === secret) continue
      const stored = secret ? seal(env, name, value) : value
      this.values.set(name, { secret, value })
      this.#sealed.set(name, stored)
      this.changes.push({ name, next: { value: stored, secret } })
    }
    if (this.values.size > MAX_VARIABLES)
      throw new Problem('quota_exceeded', `There may be ${MAX_VARIABLES} variables. Delete one.`)
  }

  sealed(names: string[]): Record<string, string> {
    return Object.fromEntries(names.map((name) => [name, this.#sealed.get(name) ?? '']))
  }
}
