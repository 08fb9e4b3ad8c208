import * as z from 'zod'
import { Problem, unauthenticated } from '../base/http/problem.ts'
import type { Principal } from './principal.ts'

export type Area = 'registry' | 'config' | 'admin'
export type Access = 'read' | 'write'

/** What a machine token may do. Writing includes reading, and `admin` includes the other two areas. */
export const Scope = z.enum([
  'registry:read',
  'registry:write',
  'config:read',
  'config:write',
  'admin:read',
  'admin:write',
])
export type Scope = z.infer<typeof Scope>

/** An operator who has signed in may do all that any token may. */
export const OPERATOR_PERMISSION = 'platform:admin'

export function hasScope(
  { kind, merchant, permissions, namespaces }: Principal,
  area: Area,
  access: Access,
  namespace?: string,
): boolean {
  // A resource may be given any code, so a user's permissions are never read as scopes.
  if (kind !== 'machine') return merchant === null && permissions.includes(OPERATOR_PERMISSION)
  const accepted = [area, 'admin'].flatMap((each) => [`${each}:write`, `${each}:${access}`])
  const isInNamespace = !namespaces || namespace === undefined || namespaces.includes(namespace)
  return isInNamespace && accepted.some((scope) => permissions.includes(scope))
}

export function requireScope(
  principal: Principal | undefined,
  area: Area,
  access: Access,
  namespace?: string,
): Principal {
  if (!principal) throw unauthenticated('Send a valid machine token.')
  if (hasScope(principal, area, access, namespace)) return principal
  const where = namespace === undefined ? '' : ` in the namespace ${namespace}`
  throw new Problem(
    'forbidden',
    `This needs the scope ${area}:${access}${where}, which ${principal.name} does not have.`,
  )
}
