import { line } from '#shared/back-office/records/fields.ts'
import { normaliseUsername } from '#shared/contracts/directory.ts'

export const username = line(64)
  .overwrite(normaliseUsername)
  .regex(/^[\p{L}\p{N}][\p{L}\p{M}\p{N} .@+_-]*$/u, 'Must be letters, digits, spaces and . @ + _ -')

export const personName = line(100)

export const MAX_ROLES = 50
