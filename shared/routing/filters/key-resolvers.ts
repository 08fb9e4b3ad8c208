import { cookieValue } from '../../base/http/cookies.ts'
import { EXTENSIONS } from '../extensions/installed.ts'
import type { KeyResolver } from '../extensions.ts'
import type { BuildContext } from '../factory.ts'
import { DefinitionError } from '../target.ts'
import { headerName } from '../values.ts'

const PLAIN: Record<string, KeyResolver> = {
  ip: ({ request }) => request.clientIp,
  user: ({ principal }) => principal?.id,
  merchant: ({ principal }) => principal?.merchant?.id,
  client: ({ principal }) => principal?.clientId,
  // Decoded, so that spelling a path another way does not get it a new allowance.
  path: ({ request }) => `/${request.segments.join('/')}`,
  route: ({ route }) => route.id,
}

const NAMED: Record<string, (name: string) => KeyResolver> = {
  header: (name) => (exchange) => exchange.request.headers.get(name),
  query: (name) => (exchange) => exchange.request.query(name)[0],
  cookie: (name) => (exchange) => cookieValue(exchange.request.headers.get('cookie'), name),
}

/** A bean is Java code that we cannot see, but the usual ones say by their name what they do. */
const USUAL_BEANS: [name: RegExp, meaning: string][] = [
  [/^(client|remote|real)?(ip|addr(ess)?|ipaddr(ess)?|hostaddr(ess)?|host|remotehost)$/, 'ip'],
  [/^principal(name)?$/, 'user'],
  // Spring's own example of a userKeyResolver reads that parameter.
  [/^user(id|name)?$/, 'user|query:user'],
  [/^(path|api|uri|url)$/, 'path'],
  [/^(header|apikey)$/, 'header:X-API-Key'],
]

/** From `ip`, `header:X-Tenant`, `user|ip` (the first that gives a key) or `#{@someKeyResolver}`. */
export function keyResolverOf(written: string, { warn }: BuildContext): KeyResolver {
  const bean = /^#\{\s*@(\w+)\s*\}$/.exec(written)?.[1]
  if (bean === undefined) return parseKeyResolver(written)
  const registered = Object.hasOwn(EXTENSIONS.keyResolvers, bean) && EXTENSIONS.keyResolvers[bean]
  if (registered) return registered

  const stem = bean.toLowerCase().replace(/(key)?resolver$/, '')
  const meaning = USUAL_BEANS.find(([name]) => name.test(stem))?.[1]
  if (!meaning) {
    throw new DefinitionError(
      `The key resolver ${bean} is Java code. Write ip, user, path or header:Name, or make it an alias: PATCH /_admin/api/aliases {"keyResolvers":{"${bean}":"header:X-Tenant"}}. Or register it as docs/extensions.md describes`,
    )
  }
  warn(`Going by its name, ${bean} is read as "${meaning}". Write that, or what it really does, as the key-resolver`)
  return parseKeyResolver(meaning)
}

export function parseKeyResolver(written: string): KeyResolver {
  const resolvers = written.split('|').map((part) => {
    const [kind = '', name] = part.trim().split(/:(.*)/)
    const isValid = kind !== 'header' || headerName.safeParse(name).success
    const resolver = name
      ? Object.hasOwn(NAMED, kind) && NAMED[kind]?.(name)
      : Object.hasOwn(PLAIN, kind) && PLAIN[kind]
    if (resolver && isValid) return resolver
    throw new DefinitionError(
      `key-resolver must be ${Object.keys(PLAIN).join(', ')}, header:Name, query:name or cookie:name, not "${part}"`,
    )
  })
  return (exchange) => {
    for (const [index, resolver] of resolvers.entries()) {
      const key = resolver(exchange)
      // Marked with its source, so that nobody can spend another's allowance by passing their id as a parameter.
      if (key) return `${index}:${key}`
    }
    return undefined
  }
}
