import { Scanner } from '../base/text/scanner.ts'
import { JavaPattern } from '../formats/regex/java-pattern.ts'
import { DefinitionError } from './target.ts'

const TEXT = "'((?:[^']|'')*)'"
const TEST = new RegExp(
  String.raw`\s*(!|not\s)?\s*(?:(true|false)|serviceId(\.toLowerCase\(\))?(?:\.(\w+)\(\s*${TEXT}\s*\)|\s*(==|!=|matches)\s*${TEXT}))`,
  'y',
)
const JOIN = /\s*(&&|\|\||and\b|or\b|$)/iy

type Test = (serviceId: string) => boolean

const COMPARISONS = new Map<string, (operand: string) => Test>([
  ['==', (operand) => (id) => id === operand],
  ['!=', (operand) => (id) => id !== operand],
  ['equals', (operand) => (id) => id === operand],
  ['equalsIgnoreCase', (operand) => (id) => id.toLowerCase() === operand.toLowerCase()],
  ['contains', (operand) => (id) => id.includes(operand)],
  ['startsWith', (operand) => (id) => id.startsWith(operand)],
  ['endsWith', (operand) => (id) => id.endsWith(operand)],
  [
    'matches',
    (operand) => {
      const pattern = new JavaPattern(operand)
      return (id) => pattern.matches(id)
    },
  ],
])

/** The part of SpEL that chooses a locator's services by name: `serviceId.endsWith('-api') && serviceId != 'old-api'`. */
export function parseIncludeExpression(expression: string): Test {
  const alternatives: Test[][] = [[]]
  const scanner = new Scanner(expression)
  for (;;) {
    const test = testOf(scanner.match(TEST))
    const join = scanner.match(JOIN)?.[1]?.toLowerCase()
    if (!test || join === undefined) break
    alternatives.at(-1)?.push(test)
    if (join === '') return (id) => alternatives.some((all) => all.every((each) => each(id)))
    if (join === '||' || join === 'or') alternatives.push([])
  }
  throw new DefinitionError(
    `The discovery locator cannot evaluate the include-expression ${expression}. It knows only a service's name, as in ` +
      "serviceId.endsWith('-api') && serviceId != 'old-api'. Write that, or routes for the services that you want",
  )
}

function testOf(found: RegExpExecArray | null): Test | undefined {
  const [, not, constant, lowered, method, argument, operator, operand] = found ?? []
  if (constant) return () => (constant === 'true') !== !!not
  const compare = COMPARISONS.get(method ?? operator ?? '')?.((argument ?? operand ?? '').replaceAll("''", "'"))
  return compare && ((id) => compare(lowered ? id.toLowerCase() : id) !== !!not)
}
