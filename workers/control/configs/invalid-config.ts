import { Problem } from '#shared/base/http/problem.ts'
import type { Finding } from '#shared/base/text/finding.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import type { ParsedConfig } from './parse.ts'

/** A config that was refused. It keeps what was read, since answers list that beside the problems. */
export class InvalidConfig extends Problem {
  readonly parsed: ParsedConfig

  constructor(parsed: ParsedConfig, key?: ConfigKey) {
    const errors = parsed.problems.filter((problem) => problem.severity === 'error')
    const more = errors.length > 1 ? ` There are ${errors.length} errors in all.` : ''
    const place = key ? `${key.group}/${key.dataId}: ` : ''
    super('invalid_config', `${place}${describe(errors[0])}${more} Nothing was applied.`, {
      members: { problems: parsed.problems, applied: false },
    })
    this.parsed = parsed
  }
}

function describe(problem: Finding | undefined): string {
  return `${problem?.line ? `Line ${problem.line}: ` : ''}${problem?.message}`
}
