import { invalidFields, parseFields } from '#shared/base/http/fields.ts'
import { percentDecode } from '#shared/base/http/paths.ts'
import type { Watch } from '../configs/hub.ts'
import { KeyParams } from './config-key.ts'

export const MAX_LISTENED = 3000

const WORD_SEPARATOR = '\x02'
const LINE_SEPARATOR = '\x01'

/** `tenant` is as the client spelt it, because that is part of the name it knows the config by. */
export type ListenedConfig = Watch & { tenant?: string }

/** Reads `dataId ^B group ^B md5 [^B tenant] ^A` entries. */
export function parseListening(written: string): ListenedConfig[] {
  // Nacos decodes this twice, so some scripts encode it twice.
  const entries = (written.includes(WORD_SEPARATOR) ? written : percentDecode(written))
    .split(LINE_SEPARATOR)
    .filter((entry) => entry.trim())
  const refuse = (message: string): never => {
    throw invalidFields([{ field: 'Listening-Configs', message }])
  }
  if (entries.length === 0 || entries.length > MAX_LISTENED) refuse(`Must have from 1 to ${MAX_LISTENED} entries`)
  return entries.map((entry, index) => {
    const [dataId, group, md5, tenant, ...surplus] = entry.split(WORD_SEPARATOR)
    if (md5 === undefined || surplus.length > 0)
      return refuse(`Entry ${index + 1} is not a data id, a group, an md5 and an optional tenant`)
    const { tenant: namespace, ...key } = parseFields(KeyParams, { tenant, group, dataId })
    return { key: { namespace, ...key }, md5: /^(null|undefined)$/.test(md5) ? '' : md5.toLowerCase(), tenant }
  })
}

export function formatChanged(changed: ListenedConfig[]): string {
  const entries = changed.map(
    ({ key: { dataId, group }, tenant }) =>
      [dataId, group, ...(tenant ? [tenant] : [])].join(WORD_SEPARATOR) + LINE_SEPARATOR,
  )
  return entries.length > 0 ? `${encodeURIComponent(entries.join(''))}\n` : ''
}
