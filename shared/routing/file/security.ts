import { variableNameOf } from '../../formats/spring/environment.ts'
import type { Activation } from '../../formats/spring/profiles.ts'
import { bareName, find, leavesOf, type Property } from '../../formats/spring/property-tree.ts'
import { callOf, type RouteSet } from '../definition.ts'
import type { Reading } from './route-reader.ts'

// Names are compared by their letters alone, so that no way of separating the words hides one. Before Spring Boot 2
// these settings had no `spring.` prefix.
const SECURITY = /^(springsecurity|security(oauth2|basic|user(name|password|role)))/
const RESOURCE_SERVER = /^(?:springsecurityoauth2resourceserver|securityoauth2resource)(.*?)(\d*)$/

/** From the letters after that prefix to JwtAuth's arguments. */
const ARGUMENTS = new Map([
  ['jwtissueruri', 'issuer-uri'],
  ['jwtjwkseturi', 'jwk-set-uri'],
  ['jwtaudiences', 'audiences'],
  ['jwtjwsalgorithms', 'jws-algorithms'],
  ['jwtjwsalgorithm', 'jws-algorithms'],
  ['jwtprincipalclaimname', 'principal-claim-name'],
  ['jwtpublickeylocation', 'public-key'],
  ['jwkkeyseturi', 'jwk-set-uri'],
  ['jwtkeyvalue', 'secret'],
])
const KEY_SOURCES = ['issuer-uri', 'jwk-set-uri', 'public-key', 'secret']

/** Another way of checking tokens, which we lack. */
const OTHER_CHECKS = /^(opaquetoken|tokeninfouri|userinfouri|jwtkey(uri|store))/

const OPEN_PATHS = 'breakwater.open-paths'

/**
 * A resource server's settings become a default filter JwtAuth. Spring Security's others are not enforced. Their values
 * may be secrets, so only their names are reported.
 */
export function readSecurity(set: RouteSet, { root, skipped, active }: Activation, reading: Reading): void {
  const { reader, findings } = reading
  const args: Record<string, string> = {}
  const lines: number[] = []
  for (const [name, leaf] of securitySettingsOf(root)) {
    const [, setting, index] = RESOURCE_SERVER.exec(lettersOf(name)) ?? []
    const argument = ARGUMENTS.get(setting ?? '')
    if (argument) {
      Object.assign(args, argumentOf(index ? `${argument}.${index}` : argument, name, leaf, reading))
      lines.push(leaf.line)
    } else if (setting !== undefined && OTHER_CHECKS.test(setting)) {
      findings.error(
        `${name} is not enforced, so these routes would serve callers who have no token. ` +
          'Check tokens with JwtAuth or in the upstream, and then remove the setting',
        leaf.line,
      )
    } else {
      findings.warning(
        `${name} has no effect, as Spring Security does not run here. Add JwtAuth or Authenticate to the routes that need a token or a sign-in`,
        leaf.line,
      )
    }
  }
  for (const { condition, document } of skipped) {
    for (const [name, { line }] of securitySettingsOf(document))
      findings.warning(`${name} is for the profile ${condition}, so it has no effect under ${active.join(', ')}`, line)
  }

  const listed = find(root, OPEN_PATHS)
  if (lines.length === 0) {
    if (listed) findings.warning(`${OPEN_PATHS} has no effect, as the file is no resource server`, listed.line)
    return
  }
  // Spring Boot's default. With an issuer alone, it takes what the issuer's keys allow.
  const hasOwnKeys = args['jwk-set-uri'] || args['public-key']
  if (hasOwnKeys && !Object.keys(args).some((name) => name.startsWith('jws-algorithms')))
    args['jws-algorithms'] = 'RS256'
  // A value that is missing is reported already.
  if (findings.errorCount > 0 && !KEY_SOURCES.some((name) => args[name])) return
  const call = callOf('JwtAuth', { ...args, ...openPathsOf(set, listed, lines[0], reading) })
  set.defaultFilters.push(reader.at(lines[0], call))
}

function argumentOf(
  argument: string,
  name: string,
  leaf: Property,
  { reader, findings, environment }: Reading,
): Record<string, string> {
  const value = reader.valueAs(name, leaf)?.trim()
  if (!value) return {}
  if (argument === 'secret' && value.includes('-----BEGIN')) return { 'public-key': value }
  if (argument !== 'public-key' || /-----BEGIN|^\$\{/.test(value)) return { [argument]: value }
  const variable = variableNameOf(name)
  environment.missing.add(variable)
  findings.error(`${name} names a file, which cannot be read here. Put its text in the variable ${variable}`, leaf.line)
  return {}
}

function openPathsOf(
  set: RouteSet,
  listed: Property | undefined,
  line: number | undefined,
  { reader, findings, environment }: Reading,
): Record<string, string> {
  const variable = variableNameOf(`OPEN_PATHS_${set.name}`)
  const inFile = reader.items(listed).map((item) => reader.value(item))
  const paths = [...inFile, environment.lookUp(variable)?.text].filter(Boolean)
  if (!listed && paths.length === 0) {
    findings.warning(
      'Every route of this file needs a bearer token. Paths that Java code leaves open (permitAll) are not known ' +
        `here: list them under ${OPEN_PATHS} in the file, or in the variable ${variable}`,
      line,
    )
  }
  return paths.length > 0 ? { 'open-paths': paths.join(', ') } : {}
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
