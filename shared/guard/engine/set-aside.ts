/** A standing lease is given only out of a limit of at least this many calls a second. */
export const SMALLEST_STANDING_LIMIT = 100

/** All standing leases together take at most this part of a limit. */
const MOST_SET_ASIDE = 1 / 5

/** Leases that end within the same stretch of this length share an entry. It is also the length of a counter's bucket. */
const STEP_MS = 500

/** Permits of standing leases, which their holders may use at any time before `until`. */
export interface SetAside {
  permits: number
  until: number
}

/** The state of a limit. States stored by the first release have no such list. */
export interface HasSetAside {
  setAside?: SetAside[]
}

/** The permits that may be used, or may have been used, after `since`. */
export function setAsideSince({ setAside }: HasSetAside, since: number): number {
  let permits = 0
  for (const entry of setAside ?? []) if (entry.until > since) permits += entry.permits
  return permits
}

/** How many more permits may be set aside, of a limit of which `taken` are gone. None past half of it. */
export function roomToSetAside(limit: number, taken: number, setAside: number): number {
  return Math.min(limit / 2 - taken, limit * MOST_SET_ASIDE - setAside)
}

/** Also drops the entries that ended by `since`. */
export function addSetAside(state: HasSetAside, { permits, until }: SetAside, since: number): void {
  const entries = state.setAside?.filter((entry) => entry.until > since) ?? []
  const same = entries.find((entry) => entry.until === roundedUp(until))
  if (same) same.permits += permits
  else entries.push({ permits, until: roundedUp(until) })
  state.setAside = entries
}

/** False if the lease had ended by `since`, and so no longer counted. */
export function removeSetAside(state: HasSetAside, { permits, until }: SetAside, since: number): boolean {
  const entry = state.setAside?.find((each) => each.until === roundedUp(until) && each.until > since)
  if (entry) entry.permits = Math.max(0, entry.permits - permits)
  return !!entry
}

/** For how long after `now` some standing lease can still be used. */
export function setAsideForMs({ setAside }: HasSetAside, now: number): number {
  return Math.max(0, (setAside?.at(-1)?.until ?? now) - now)
}

function roundedUp(time: number): number {
  return Math.ceil(time / STEP_MS) * STEP_MS
}
