/** A secret has no value where only its name is known. */
export type Variable = { secret: false; value: string } | { secret: true; value?: string }

/** `basket.base-url` and `BASKET_BASE_URL` are one variable, which is kept under the second name. */
export function variableNameOf(written: string): string {
  return written.toUpperCase().replace(/\]/g, '').replace(/[.[-]/g, '_')
}

/** What stands for a secret in everything that is stored or shown. */
export function referenceTo(name: string): string {
  return `\${${name}}`
}

/** The variables that fill one file's placeholders, as environment variables do in Spring. It notes what is asked. */
export class Environment {
  /** Every name whose value, or lack of one, has shaped the file. */
  readonly asked = new Set<string>()
  readonly used = new Map<string, Variable>()
  readonly missing = new Set<string>()
  readonly #variables: ReadonlyMap<string, Variable>

  constructor(variables: ReadonlyMap<string, Variable> = new Map()) {
    this.#variables = variables
  }

  /** Spring looks for `a.b-c` as `A_BC`, and then as `A_B_C`. A secret gives its reference. */
  lookUp(property: string): { text: string; secret: boolean } | undefined {
    for (const name of [property.replaceAll('-', ''), property].map(variableNameOf)) {
      this.asked.add(name)
      const variable = this.#variables.get(name)
      if (!variable) continue
      this.used.set(name, variable)
      return { text: variable.secret ? referenceTo(name) : variable.value, secret: variable.secret }
    }
    return undefined
  }
}
