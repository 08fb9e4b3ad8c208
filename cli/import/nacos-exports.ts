import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { basename, dirname } from 'node:path/posix'
import { zipSync } from 'fflate'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { MAX_BATCH_BYTES } from '../../workers/control/configs/limits.ts'
import { importZip, MetadataError } from '../../workers/control/nacos/archive.ts'
import { ZipError } from '../../workers/control/nacos/zip.ts'
import { Metadata } from '../operate/manifest.ts'
import type { Found } from './project.ts'

const METADATA_FILE = /^\.meta(data)?\.yml$/

/** The folders that are an export which someone has unpacked. */
export function unpackedExportsIn(paths: string[]): string[] {
  return [...new Set(paths.filter((path) => METADATA_FILE.test(basename(path))).map(dirname))]
}

export function isIn(folder: string, path: string): boolean {
  return folder === '.' || path.startsWith(`${folder}/`)
}

/** The configs of each export, zipped or not. An export does not say which namespace it is of. */
export function readNacosExports(project: string, paths: string[], namespace: string = DEFAULT_NAMESPACE): Found {
  const found: Found = { moved: [], left: [] }
  const bytesOf = (path: string): Uint8Array => {
    if (statSync(join(project, path)).size > MAX_BATCH_BYTES)
      throw new ZipError(`${path} is over ${MAX_BATCH_BYTES} bytes.`)
    return readFileSync(join(project, path))
  }
  const zipOf = (folder: string): Uint8Array => {
    const inside = paths.filter((path) => isIn(folder, path))
    return zipSync(
      Object.fromEntries(inside.map((path) => [folder === '.' ? path : path.slice(folder.length + 1), bytesOf(path)])),
    )
  }

  for (const place of [...paths.filter((path) => /\.zip$/i.test(path)), ...unpackedExportsIn(paths)]) {
    try {
      for (const { key, content, type = 'text', ...rest } of importZip(
        paths.includes(place) ? bytesOf(place) : zipOf(place),
        namespace,
      )) {
        const labels = Object.entries({ ...rest, type: Metadata.shape.type.safeParse(type).data }).filter(
          ([, value]) => value && value !== 'text',
        )
        const metadata = Metadata.parse(Object.fromEntries(labels.map(([name, value]) => [name, value?.slice(0, 500)])))
        found.moved.push({ key, content, type, metadata, from: [`${place}/${key.group}/${key.dataId}`] })
      }
    } catch (error) {
      if (!(error instanceof ZipError || error instanceof MetadataError)) throw error
      found.left.push({ path: place, message: `It is not a Nacos export that can be read. ${error.message}` })
    }
  }
  return found
}
