import type { GuardSettings } from '../settings.ts'

export const ANONYMOUS = 'anonymous'

/** Believed only over a binding. Both are percent-encoded. */
export const ORIGIN_HEADER = 'x-breakwater-origin'
export const ENTRANCE_HEADER = 'x-breakwater-entrance'

const MAX_ORIGIN_LENGTH = 128

/** Never empty, because an empty origin would pass every white list. */
export function asOrigin(name: string | null | undefined): string {
  return name?.trim().slice(0, MAX_ORIGIN_LENGTH) || ANONYMOUS
}

/** The origin of a caller who has no credential. */
export function claimedOrigin(headers: Headers, { originHeader }: GuardSettings): string {
  return asOrigin(originHeader && headers.get(originHeader))
}
