const DAY_MS = 86_400_000

const formats = new Map<string, Intl.DateTimeFormat>()

function formatFor(kind: 'moment' | 'day', timeZone: string): Intl.DateTimeFormat {
  const format =
    formats.get(kind + timeZone) ??
    (kind === 'day'
      ? new Intl.DateTimeFormat('en-CA', { timeZone })
      : new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short', timeZone }))
  formats.set(kind + timeZone, format)
  return format
}

export function formatMoment(at: string | number, timeZone = 'UTC'): string {
  return formatFor('moment', timeZone).format(new Date(at))
}

/** `2026-12-20`, as the calendar on the shop's wall has it. */
export function dayOf(at: number, timeZone: string): string {
  return formatFor('day', timeZone).format(at)
}

export function addDays(day: string, days: number): string {
  return new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10)
}

/** The first instant of a day in a zone. It is searched for, since midnight itself can be skipped by a clock change. */
export function startOfDay(day: string, timeZone: string): number {
  let [before, within] = [Date.parse(day) - DAY_MS, Date.parse(day) + DAY_MS]
  while (within - before > 1) {
    const middle = Math.floor((before + within) / 2)
    if (dayOf(middle, timeZone) < day) before = middle
    else within = middle
  }
  return within
}

export function isTimeZone(name: string): boolean {
  try {
    return !!new Intl.DateTimeFormat('en', { timeZone: name })
  } catch {
    return false
  }
}
