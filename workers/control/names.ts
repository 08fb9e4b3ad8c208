import * as z from 'zod'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'

/** An application or a route set. */
export const Name = z
  .string()
  .regex(/^[A-Za-z\d][\w.-]{0,63}$/, 'Must be up to 64 letters, digits, dots, hyphens or underscores')

/** Nacos spells the default namespace `public` in naming, and as nothing in config. */
export const Namespace = z
  .string()
  .regex(/^[\w-]{0,128}$/, 'Must be up to 128 letters, digits, hyphens or underscores')
  .default('')
  .transform((name) => name || DEFAULT_NAMESPACE)

/** A group or a data id. Dots alone are refused because it becomes a path in a zip file. */
export const KeyPart = z
  .string('Is required')
  .regex(/^(?!\.+$)[\p{L}\d_.:-]{1,256}$/u, 'Must be up to 256 letters, digits, dots, colons, hyphens or underscores')

export const ConfigKey = z.object({ namespace: Namespace, group: KeyPart, dataId: KeyPart })
