/**
 * A header's lines, as well as they can be told. Workers join them with ", ", all but Set-Cookie's, so a value is
 * split only where that gives plain words: never a date or a user agent.
 */
export function linesOf(headers: Headers, name: string): string[] {
  if (name.toLowerCase() === 'set-cookie') return headers.getSetCookie()
  const value = headers.get(name)
  if (value === null) return []
  const items = value.split(', ')
  // The same line sent twice, as a gateway and its upstream both do, shows even if it has commas of its own.
  const period = items.findIndex((item, at) => at > 0 && item === items[0])
  if (period > 0 && items.length % period === 0 && items.every((item, at) => item === items[at % period])) {
    return Array.from({ length: items.length / period }, () => items.slice(0, period).join(', '))
  }
  return items.some((item) => item.includes(' ')) ? [value] : items
}

export function setLines(headers: Headers, name: string, lines: Iterable<string>): void {
  headers.delete(name)
  for (const line of lines) headers.append(name, line)
}
