import { createTwoFilesPatch } from 'diff'

/** Finding the shortest diff takes time that grows with the square of this. */
const MAX_CHANGED_LINES = 2000

export interface Side {
  name: string
  text: string
}

/** Empty if the two are the same. */
export function unifiedDiff(before: Side, after: Side): string {
  if (before.text === after.text) return ''
  const options = { maxEditLength: MAX_CHANGED_LINES }
  const patch = createTwoFilesPatch(before.name, after.name, before.text, after.text, undefined, undefined, options)
  return (
    patch?.replace(/^=+\n/, '') ??
    `--- ${before.name}\n+++ ${after.name}\nMore than ${MAX_CHANGED_LINES} lines differ.\n`
  )
}
