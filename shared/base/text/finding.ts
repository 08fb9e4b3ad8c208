/** Something wrong, or worth knowing, in a file of routes or rules. */
export interface Finding {
  severity: 'error' | 'warning'
  message: string
  line?: number
  /** The id of the route it is in. */
  route?: string
  /** The place, from 0, of the rule it is in. */
  index?: number
  field?: string
}

export function hasErrors(findings: Finding[]): boolean {
  return findings.some((finding) => finding.severity === 'error')
}
