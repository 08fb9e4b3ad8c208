import QuickLRU from 'quick-lru'
import { Problem, unauthenticated } from '../base/http/problem.ts'
import { SegmentPattern } from '../formats/regex/segment-pattern.ts'
import type { Grant, Principal } from './principal.ts'

const compiled = new QuickLRU<string, SegmentPattern>({ maxSize: 2000 })

export function grantCovers({ methods, patterns }: Grant, method: string, segments: readonly string[]): boolean {
  if (!methods.includes(method === 'HEAD' ? 'GET' : method)) return false
  return patterns.some((source) => {
    const pattern = compiled.get(source) ?? new SegmentPattern(source, '/')
    compiled.set(source, pattern)
    return pattern.match(segments)
  })
}

/** Whether a principal may make a request to Breakwater's own pages and API. What is not granted is denied. */
export function can({ grants = [] }: Principal, method: string, path: string): boolean {
  const segments = path.replace(/\?.*/s, '').split('/').slice(1)
  return grants.some((grant) => !grant.host && grantCovers(grant, method, segments))
}

export function requirePrincipal(principal: Principal | undefined): Principal {
  if (!principal) throw unauthenticated('Sign in, or send a valid bearer token.')
  return principal
}

export function notGranted({ name }: Principal, what: string): Problem {
  return new Problem('forbidden', `No role of ${name} allows ${what}.`)
}
