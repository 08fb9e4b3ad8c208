import { isIpAddress, isPrivateHost } from '#shared/base/http/private-hosts.ts'
import type { Finding } from '#shared/base/text/finding.ts'
import type { Reach } from '#shared/contracts/deployment.ts'
import type { RouteFile } from '#shared/routing/file/read-route-file.ts'

const REMEDY = 'Give it a public host name, or deploy with --vpc.'

export function whyUnreachable(url: string, reach: Reach | undefined): string | undefined {
  const { hostname } = new URL(url)
  if (reach === 'all hosts') return undefined
  // `npm start` fetches IP addresses happily, so this is where an operator finds out that Cloudflare does not.
  if (isIpAddress(hostname)) return `A deployed worker cannot fetch an IP address. ${REMEDY}`
  return reach && isPrivateHost(hostname)
    ? `A deployed worker cannot reach the private host ${hostname}. ${REMEDY}`
    : undefined
}

export function findUnreachableRoutes({ set, lineOf }: RouteFile, reach: Reach | undefined): Finding[] {
  if (reach !== 'public hosts') return []
  return set.routes.flatMap((route): Finding[] => {
    const isUrl = route.enabled && /^(http|ws)s?:/i.test(route.uri) && URL.canParse(route.uri)
    const why = isUrl && whyUnreachable(route.uri, reach)
    const message = `Route ${route.id}: ${route.uri} cannot be reached. ${why}`
    return why ? [{ severity: 'warning', route: route.id, line: lineOf(route), message }] : []
  })
}
