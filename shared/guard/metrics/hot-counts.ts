export interface HotCount {
  value: string
  calls: number
  blocked: number
}

const KEPT = 10

/** Keeps the most frequent values in a fixed space. A newcomer takes the last place, so counts can only be too low. */
export function countHot(counts: HotCount[], { value, calls, blocked }: HotCount): void {
  const known = counts.find((each) => each.value === value)
  if (known) Object.assign(known, { calls: known.calls + calls, blocked: known.blocked + blocked })
  else if (counts.length < KEPT) counts.push({ value, calls, blocked })
  else counts.sort((a, b) => b.calls - a.calls).splice(-1, 1, { value, calls, blocked })
}
