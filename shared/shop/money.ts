/** One billion in a currency with cents. */
export const MAX_PRICE = 100_000_000_000

/** Of an order, and of a day's sales: the most that a number in JSON holds exactly. */
export const MAX_TOTAL = Number.MAX_SAFE_INTEGER

/** Digits after the decimal point: 2 for USD, 0 for JPY, 3 for KWD. */
export function minorDigits(currency: string): number {
  return formatFor(currency).resolvedOptions().maximumFractionDigits ?? 2
}

export function formatMoney(minorUnits: number, currency: string): string {
  // Given as a decimal string, the amount never passes through a binary fraction.
  return formatFor(currency).format(`${BigInt(minorUnits)}e-${minorDigits(currency)}` as `${number}`)
}

/** Reads an amount as typed, such as `12.5`, into minor units. Undefined if it is not one in this currency. */
export function parseMoney(text: string, currency: string): number | undefined {
  const digits = minorDigits(currency)
  const [, whole, fraction = ''] = /^(\d{1,12})(?:\.(\d+))?$/.exec(text.trim()) ?? []
  return whole === undefined || fraction.length > digits ? undefined : Number(whole + fraction.padEnd(digits, '0'))
}

const formats = new Map<string, Intl.NumberFormat>()

function formatFor(currency: string): Intl.NumberFormat {
  const format = formats.get(currency) ?? new Intl.NumberFormat('en', { style: 'currency', currency })
  formats.set(currency, format)
  return format
}

/** As a person would type it: `12.50`. */
export function plainAmount(minorUnits: number, currency: string): string {
  const digits = minorDigits(currency)
  const padded = String(minorUnits).padStart(digits + 1, '0')
  return digits === 0 ? padded : `${padded.slice(0, -digits)}.${padded.slice(-digits)}`
}
