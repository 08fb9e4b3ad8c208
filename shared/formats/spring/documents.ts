import { readJsonProperties } from './json.ts'
import { readProperties } from './properties.ts'
import type { Property } from './property-tree.ts'
import { readYaml } from './yaml.ts'

export type Format = 'yaml' | 'properties' | 'json'

/** Tells the format by the first line that says anything. */
export function formatOf(text: string): Format {
  const first = text.split('\n').find((line) => !/^\s*([#!]|$)/.test(line)) ?? ''
  if (/^\s*(\/[/*]|\{\s*("|\}|$)|\[\s*(\{\s*("|$)|\]|$))/.test(first)) return 'json'
  return /^\s*[^\s:=-][^\s:=]*\s*=/.test(first) ? 'properties' : 'yaml'
}

/** Throws a SyntaxProblem if the text is not in that format. */
export function readDocuments(text: string, format: Format): Property[] {
  return { yaml: readYaml, properties: readProperties, json: readJsonProperties }[format](text)
}
