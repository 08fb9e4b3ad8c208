import { zipSync } from 'fflate'
import { stringify } from 'yaml'
import * as z from 'zod'
import { fieldErrors } from '#shared/base/http/fields.ts'
import { decodeText } from '#shared/base/text/decode.ts'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { shapedBy } from '#shared/formats/spring/coerce.ts'
import { readYaml } from '#shared/formats/spring/yaml.ts'
import { MAX_BATCH_BYTES, MAX_BATCH_CONFIGS } from '../configs/limits.ts'
import { type ConfigInput, MAX_CONTENT_BYTES } from '../configs/parse.ts'
import type { Config } from '../configs/store.ts'
import { ConfigKey } from '../names.ts'
import { readZip, ZipError } from './zip.ts'

const METADATA_FILE = '.metadata.yml'
const OLD_METADATA_FILE = '.meta.yml'
/** Ours, and only there when a route set has Spring profiles. The metadata is left as Nacos knows it. */
const PROFILES_FILE = '.profiles.yml'

/** Folders, and what macOS and Windows add when a folder is zipped again by hand. */
const IGNORED_FILES = /(^|\/)(__MACOSX\/.*|\.DS_Store|Thumbs\.db|desktop\.ini|)$/

const ConfigName = z.object({ dataId: z.string(), group: z.string() })
const Description = ConfigName.extend({ type: z.string(), appName: z.string().optional(), desc: z.string().optional() })
const Profile = ConfigName.extend({ profile: z.string().max(200) })

export class MetadataError extends Error {}

/** A zip as Nacos exports it: `<group>/<dataId>` for each config, and a file of metadata. */
export function exportZip(configs: Config[], isV2: boolean): Uint8Array {
  const files = new Map(configs.map(({ group, dataId, content }) => [`${group}/${dataId}`, content]))
  const named = configs.filter(({ appName }) => appName)
  if (isV2) {
    const metadata = configs.map(({ dataId, group, type, appName, description }) => ({
      dataId,
      group,
      type,
      appName: appName ?? '',
      desc: description ?? '',
    }))
    files.set(METADATA_FILE, stringify({ metadata }))
  } else if (named.length > 0)
    files.set(OLD_METADATA_FILE, named.map((config) => `${oldMetadataKey(config)}=${config.appName}\r\n`).join(''))
  const profiles = configs.flatMap(({ group, dataId, profile }) => (profile ? { group, dataId, profile } : []))
  if (profiles.length > 0) files.set(PROFILES_FILE, stringify({ metadata: profiles }))
  return zipSync(Object.fromEntries(Array.from(files, ([name, text]) => [name, new TextEncoder().encode(text)])))
}

/** Throws a ZipError or a MetadataError that names the entry at fault. */
export function importZip(bytes: Uint8Array, namespace: string): ConfigInput[] {
  const files = textFilesOf(
    readZip(bytes, { entries: 3 * MAX_BATCH_CONFIGS, entryBytes: MAX_CONTENT_BYTES, totalBytes: MAX_BATCH_BYTES }),
  )
  const described = readMetadata(files, METADATA_FILE, Description)
  const profiles = readMetadata(files, PROFILES_FILE, Profile)
  const appNames = new Map(
    files
      .get(OLD_METADATA_FILE)
      ?.split(/\r?\n/)
      .map((line) => [line.split('=', 1)[0], line.replace(/^[^=]*=/, '')]),
  )
  for (const name of [METADATA_FILE, OLD_METADATA_FILE, PROFILES_FILE]) files.delete(name)
  if (files.size > MAX_BATCH_CONFIGS) throw new ZipError(`The zip has more than ${MAX_BATCH_CONFIGS} configs.`)

  const missing = described?.keys().find((name) => !files.has(name))
  if (missing) throw new MetadataError(`${METADATA_FILE} lists ${missing}, which is not in the zip.`)
  return Array.from(files, ([name, content]) => {
    const [group, dataId, ...deeper] = name.split('/')
    const key = ConfigKey.safeParse({ namespace, group, dataId }).data
    if (!key || deeper.length > 0) throw new ZipError(`The entry ${name} is not named <group>/<dataId>.`)
    const { type, appName = appNames.get(oldMetadataKey(key)), desc: description } = described?.get(name) ?? {}
    return { key, content, type, appName, description, profile: profiles?.get(name)?.profile }
  })
}

function textFilesOf(entries: Map<string, Uint8Array>): Map<string, string> {
  const named = Array.from(entries, ([name, bytes]) => ({ name: name.replaceAll('\\', '/'), bytes })).filter(
    ({ name }) => !IGNORED_FILES.test(name),
  )
  // An export that was unpacked and zipped again has one more folder around everything.
  const folder = `${named[0]?.name.split('/')[0]}/`
  const isWrapped =
    named.every(({ name }) => name.startsWith(folder)) && named.some(({ name }) => name.split('/').length === 3)
  return new Map(
    named.map(({ name, bytes }) => {
      try {
        return [isWrapped ? name.slice(folder.length) : name, decodeText(bytes, undefined, 'as written')]
      } catch (error) {
        if (error instanceof SyntaxProblem)
          throw new ZipError(`${name}, line ${error.line}: it is not UTF-8 or UTF-16 text. Save it as UTF-8.`)
        throw error
      }
    }),
  )
}

function readMetadata<Item extends z.infer<typeof ConfigName>>(
  files: Map<string, string>,
  name: string,
  item: z.ZodType<Item>,
): Map<string, Item> | undefined {
  const text = files.get(name)
  if (text === undefined) return undefined
  const Metadata = z.object({ metadata: z.array(item) })
  try {
    const { data, error } = Metadata.safeParse(shapedBy(Metadata, readYaml(text)[0], String))
    if (data) return new Map(data.metadata.map((entry) => [`${entry.group}/${entry.dataId}`, entry]))
    throw new MetadataError(
      `${name}: ${fieldErrors(error)
        .map(({ field, message }) => `${field}: ${message}`)
        .join('; ')}`,
    )
  } catch (error) {
    throw error instanceof SyntaxProblem ? new MetadataError(`${name}, line ${error.line}: ${error.message}`) : error
  }
}

function oldMetadataKey({ group, dataId }: { group: string; dataId: string }): string {
  return `${group}.${dataId.replace(/\.(?=[^.]*$)/, '~')}.app`
}
