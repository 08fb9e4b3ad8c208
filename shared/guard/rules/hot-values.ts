import { nodeCrypto } from '../../base/runtime/node-crypto.ts'
import type { ParamFlowRule } from './rule-book.ts'

const MAX_PLAIN_LENGTH = 100

const INTEGER_BITS: Record<string, number> = { byte: 8, short: 16, int: 32, long: 64 }
const WRAPPERS: Record<string, string> = {
  'java.lang.Integer': 'int',
  'java.lang.Long': 'long',
  'java.lang.Double': 'double',
  'java.lang.Float': 'float',
  'java.lang.Short': 'short',
  'java.lang.Byte': 'byte',
  'java.lang.Boolean': 'boolean',
}

/**
 * An argument as `type:value`, since Sentinel tells 7 from "7". A whole number is an int if it fits one,
 * else a long, as is a bigint. Long values are hashed, so a key's size does not depend on the caller.
 */
export function hotValueOf(value: unknown): string {
  switch (typeof value) {
    case 'number':
      return `${(value | 0) === value ? 'int' : Number.isSafeInteger(value) ? 'long' : 'double'}:${value}`
    case 'bigint':
      return `long:${value}`
    case 'boolean':
      return `boolean:${value}`
    case 'string':
      return bounded('string', value)
    default:
      return bounded(
        'object',
        JSON.stringify(value, (_key, part) => (typeof part === 'bigint' ? `${part}` : part)) ?? '',
      )
  }
}

function bounded(type: string, text: string): string {
  return text.length <= MAX_PLAIN_LENGTH
    ? `${type}:${text}`
    : `${type}#${nodeCrypto().createHash('sha256').update(text).digest('base64url')}`
}

/** The hot value that an exception item stands for. Undefined if the item cannot be used. */
export function itemValueOf({
  object,
  classType = '',
  count,
}: ParamFlowRule['paramFlowItemList'][number]): string | undefined {
  if (object === undefined || count === undefined || count < 0) return undefined
  const type = Object.hasOwn(WRAPPERS, classType) ? WRAPPERS[classType] : classType
  switch (type) {
    case 'byte':
    case 'short':
    case 'int':
    case 'long': {
      const whole = /^[+-]?\d+$/.test(object) ? BigInt(object) : undefined
      return whole !== undefined && BigInt.asIntN(INTEGER_BITS[type] ?? 64, whole) === whole
        ? `${type}:${whole}`
        : undefined
    }
    case 'float':
    case 'double':
      return object.trim() === '' || Number.isNaN(Number(object)) ? undefined : `${type}:${Number(object)}`
    case 'boolean':
      return `boolean:${object.toLowerCase() === 'true'}`
    case 'char':
      return `char:${object.charAt(0)}`
    default:
      return hotValueOf(object)
  }
}
