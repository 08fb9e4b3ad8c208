/** Code points, as sorted ranges that neither touch nor overlap. */
export type CharSet = readonly (readonly [from: number, to: number])[]

const LAST_CODE_POINT = 0x10ffff

/** Reads pairs of characters as ranges: `'09af'` is the hex digits. */
export function rangesOf(pairs: string): CharSet {
  const points = Array.from(pairs, (char) => char.codePointAt(0) ?? 0)
  return union(points.flatMap((from, at) => (at % 2 === 0 ? [[from, points[at + 1] ?? from] as const] : [])))
}

export function union(...sets: CharSet[]): CharSet {
  const merged: [number, number][] = []
  for (const [from, to] of sets.flat().sort(([a], [b]) => a - b)) {
    const last = merged.at(-1)
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to)
    else merged.push([from, to])
  }
  return merged
}

export function complement(set: CharSet): CharSet {
  const gaps: [number, number][] = []
  let next = 0
  for (const [from, to] of set) {
    if (from > next) gaps.push([next, from - 1])
    next = to + 1
  }
  return next > LAST_CODE_POINT ? gaps : [...gaps, [next, LAST_CODE_POINT]]
}

export function intersection(a: CharSet, b: CharSet): CharSet {
  return complement(union(complement(a), complement(b)))
}

/** Adds the other case of each ASCII letter, and of no other: that is all Java's `(?i)` does. */
export function withBothCases(set: CharSet): CharSet {
  const shifted = (letters: string, by: number): CharSet =>
    intersection(set, rangesOf(letters)).map(([from, to]) => [from + by, to + by])
  return union(set, shifted('az', -32), shifted('AZ', 32))
}

/** The inside of an RE2 character class. */
export function classBody(set: CharSet): string {
  return set.map(([from, to]) => (from === to ? escaped(from) : `${escaped(from)}-${escaped(to)}`)).join('')
}

export function escaped(codePoint: number): string {
  return `\\x{${codePoint.toString(16)}}`
}
