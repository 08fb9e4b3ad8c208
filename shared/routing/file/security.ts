import type { Activation } from '../../formats/spring/profiles.ts'
import { bareName, leavesOf, type Property } from '../../formats/spring/property-tree.ts'
import type { Findings } from './findings.ts'

// Names are compared by their letters alone, so that no way of separating the words hides one. Before Spring Boot 2
// these settings had no `spring.` prefix.
const SECURITY = /^(springsecurity|security(oauth2|basic|user(name|password|role)))/
const RESOURCE_SERVER = /^(springsecurityoauth2resourceserver|securityoauth2resource)/

/** Spring Security's settings are not enforced. Their values may be secrets, so only their names are reported. */
export function reportSecurity({ root, skipped }: Activation, findings: Findings): void {
  for (const [name, { line }] of securitySettingsOf(root)) {
    if (RESOURCE_SERVER.test(lettersOf(name))) {
      findings.error(
        `${name} is not enforced, so these routes would serve callers who have no token. ` +
          'Check tokens with the Authenticate filter or in the upstream, and then remove the setting',
        line,
      )
    } else {
      findings.warning(
        `${name} has no effect, as Spring Security does not run here. Add Authenticate to the routes that need a sign-in`,
        line,
      )
    }
  }
  for (const { condition, document } of skipped) {
    for (const [name, { line }] of securitySettingsOf(document))
      findings.warning(`${name} is for the profile ${condition}, and would not be enforced under it either`, line)
  }
}

function* securitySettingsOf(document: Property): Iterable<[name: string, leaf: Property]> {
  for (const top of document.children.values()) {
    const name = bareName(top)
    if (!/^(spring|security)/.test(lettersOf(name))) continue
    if (top.value !== undefined && SECURITY.test(lettersOf(name))) yield [name, top]
    for (const entry of leavesOf(top, `${name}.`)) if (SECURITY.test(lettersOf(entry[0]))) yield entry
  }
}

function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '')
}
