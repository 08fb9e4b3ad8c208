import { JavaPattern } from '#shared/formats/regex/java-pattern.ts'
import { SegmentPattern } from '#shared/formats/regex/segment-pattern.ts'
import { PathMatch } from '#shared/guard/rules/codes.ts'
import type { ApiGroup } from '#shared/guard/rules/rule-book.ts'

type PathTest = (path: string, segments: readonly string[]) => boolean

/** Sentinel's API groups: named sets of paths that rules can treat as one resource. */
export class ApiGroups {
  readonly #groups: { name: string; tests: PathTest[] }[]

  constructor(groups: ApiGroup[]) {
    this.#groups = Array.from(
      Map.groupBy(groups, (group) => group.apiName),
      ([name, parts]) => ({
        name,
        tests: parts.flatMap((part) => part.predicateItems.filter((item) => item.pattern.trim()).map(testOf)),
      }),
    )
  }

  /** Takes decoded segments, so that spelling a path another way does not get it past a group's limit. */
  matching(segments: readonly string[]): string[] {
    if (this.#groups.length === 0) return []
    const path = `/${segments.join('/')}`
    return this.#groups.filter(({ tests }) => tests.some((test) => test(path, segments))).map(({ name }) => name)
  }
}

function testOf({ pattern, matchStrategy }: ApiGroup['predicateItems'][number]): PathTest {
  if (matchStrategy === PathMatch.regex) {
    const regex = new JavaPattern(pattern)
    return (path) => regex.matches(path)
  }
  if (matchStrategy === PathMatch.ant) {
    const ant = new SegmentPattern(pattern, '/')
    return (_path, segments) => ant.match(segments)
  }
  return (path) => path === pattern
}
