import type * as z from 'zod'
import { DEFAULT_GROUP } from '../../balancing/nacos-defaults.ts'
import { fieldErrors } from '../../base/http/fields.ts'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import type { ConfigBundle, ConfigKey } from '../../contracts/control.ts'
import { shapedBy } from '../../formats/spring/coerce.ts'
import { formatOf, readDocuments } from '../../formats/spring/documents.ts'
import { PlaceholderError, Placeholders } from '../../formats/spring/placeholders.ts'
import { activate } from '../../formats/spring/profiles.ts'

/** A set of configs that an application cannot use. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'
}

export interface Source extends ConfigKey {
  isOptional: boolean
}

export interface Location {
  service: string
  namespace: string
  group?: string
  profiles: string[]
  /** `common.yml`, `optional:common.yml` or `nacos:db.yml?group=DATABASE`, as in `spring.config.import`. */
  imports?: string[]
}

/** Weakest first: the imports as listed, `{service}.yml`, then `{service}-{profile}.yml` for each profile. */
export function sourcesOf({ service, namespace, group = DEFAULT_GROUP, profiles, imports = [] }: Location): Source[] {
  const imported = imports.map((written) => {
    const [, optional, dataId = '', query] = /^(optional:)?(?:nacos:)?([^?]*)(?:\?(.*))?$/.exec(written) ?? []
    return { namespace, group: new URLSearchParams(query).get('group') ?? group, dataId, isOptional: !!optional }
  })
  const own = [service, ...profiles.map((profile) => `${service}-${profile}`)]
  return [...imported, ...own.map((name) => ({ namespace, group, dataId: `${name}.yml`, isOptional: true }))]
}

/** Merges the files and binds them to the schema, or throws a ConfigError that names the file or field at fault. */
export function assemble<Value>(
  schema: z.ZodType<Value>,
  sources: Source[],
  files: ConfigBundle['files'],
  profiles: string[],
): Value {
  let reading = 'the merged config'
  try {
    const documents = sources.flatMap(({ dataId, group, isOptional }, index) => {
      const file = files[index]
      reading = `${group}/${dataId}`
      if (!file && !isOptional) throw new ConfigError(`The required import ${reading} does not exist.`)
      const text = file?.content.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n') ?? ''
      const type = file?.type
      return readDocuments(text, type === 'yaml' || type === 'json' || type === 'properties' ? type : formatOf(text))
    })
    reading = 'the merged config'
    const { root } = activate(documents, profiles)
    const placeholders = new Placeholders(root)
    const result = schema.safeParse(shapedBy(schema, root, (text) => placeholders.resolve(text)))
    if (result.success) return result.data
    throw new ConfigError(
      fieldErrors(result.error)
        .map(({ field, message }) => `${field}: ${message}`)
        .join('; '),
    )
  } catch (error) {
    if (error instanceof SyntaxProblem) throw new ConfigError(`In ${reading}, line ${error.line}: ${error.message}`)
    throw error instanceof PlaceholderError ? new ConfigError(error.message) : error
  }
}
