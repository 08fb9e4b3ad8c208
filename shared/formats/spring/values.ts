import * as z from 'zod'

// Spring hands every value over as text, and converts it by the field it is bound to. So do these schemas.

export const text = z.string({
  error: (issue) => (issue.input === undefined ? 'is required' : 'must be a single value'),
})

/** A schema from a function that returns undefined for text it cannot read. */
export function parsed<Value>(expected: string, parse: (written: string) => Value | undefined): z.ZodType<Value> {
  return text.transform((written, context) => {
    const value = parse(written.trim())
    if (value !== undefined) return value
    context.addIssue({ code: 'custom', message: `must be ${expected}, not "${written}"` })
    return z.NEVER
  })
}

export function integer(min: number = -(2 ** 31), max: number = 2 ** 31 - 1): z.ZodType<number> {
  const range = min === -(2 ** 31) ? '' : max === 2 ** 31 - 1 ? ` of at least ${min}` : ` from ${min} to ${max}`
  return parsed(`a whole number${range}`, (written) => {
    const value = /^[+-]?\d[\d_]*$/.test(written) ? Number(written.replaceAll('_', '')) : Number.NaN
    return value >= min && value <= max ? value : undefined
  })
}

export function decimal(min: number, max: number): z.ZodType<number> {
  return parsed(`a number from ${min} to ${max}`, (written) =>
    written !== '' && Number(written) >= min && Number(written) <= max ? Number(written) : undefined,
  )
}

export const boolean = parsed('true or false', (written) =>
  /^(true|yes|on|1)$/i.test(written) ? true : /^(false|no|off|0)$/i.test(written) ? false : undefined,
)

const MS_PER_UNIT = new Map(
  Object.entries({ ns: 1e-6, us: 1e-3, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 }),
)

/** `500ms`, `5s`, `1min`, `PT30S` or a bare number of milliseconds, in milliseconds. */
export function parseDuration(written: string): number | undefined {
  const simple = /^([+-]?\d+) ?([a-z]*)$/i.exec(written)
  if (simple) {
    const unit = MS_PER_UNIT.get(simple[2]?.toLowerCase() || 'ms')
    return unit && Number(simple[1]) * unit
  }
  const iso = /^P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/i.exec(written)
  return iso
    ? [86_400_000, 3_600_000, 60_000, 1000].reduce((sum, ms, at) => sum + ms * Number(iso[at + 1] ?? 0), 0)
    : undefined
}

export const duration = parsed('a duration such as 500ms, 5s or PT1M', parseDuration)

export const dataSize = parsed('a size such as 5000000 or 5MB', (written) => {
  const [, amount, unit = ''] = /^(\d+) ?(?:([KMGT]?)B)?$/i.exec(written) ?? []
  return amount === undefined ? undefined : Number(amount) * 1024 ** (unit ? 'KMGT'.indexOf(unit.toUpperCase()) + 1 : 0)
})

/** One of some constants, in any letter case and with `-` for `_`. */
export function oneOf<const Name extends string>(...names: Name[]): z.ZodType<Name> {
  const loose = (name: string): string => name.toUpperCase().replace(/[-_]/g, '')
  return parsed(`one of ${names.join(', ')}`, (written) => names.find((name) => loose(name) === loose(written)))
}

/** A list, which may also be written as one value with commas. */
export function list<Item>(item: z.ZodType<Item>, minLength = 0): z.ZodType<Item[]> {
  return z.preprocess(
    (value) => (typeof value === 'string' ? splitAtCommas(value) : value),
    z.array(item, 'is required').min(minLength, 'is required'),
  )
}

export function splitAtCommas(written: string): string[] {
  return written
    .split(',')
    .map((piece) => piece.trim())
    .filter(Boolean)
}
