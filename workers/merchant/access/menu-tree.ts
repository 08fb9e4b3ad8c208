import { and, eq, ne, type SQL } from 'drizzle-orm'
import type { Context } from 'hono'
import * as z from 'zod'
import { ICON_NAMES } from '#shared/back-office/pages/icons.tsx'
import { defineCollection } from '#shared/back-office/records/collection.ts'
import { id, line, optional, Stored, webAddress } from '#shared/back-office/records/fields.ts'
import { ListQuery } from '#shared/back-office/records/listing.ts'
import { OPERATOR_ROLE } from '#shared/contracts/directory.ts'
import { PatternError } from '#shared/formats/regex/scanner.ts'
import { SegmentPattern } from '#shared/formats/regex/segment-pattern.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import type { MerchantApp } from '../context.ts'
import type { Statement } from './actor.ts'
import { MenuStore } from './menu-store.ts'
import { categories, modules, resources, roleResources } from './schema.ts'

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const

const READ_ONLY_FIELDS = { ...Stored.shape, builtIn: z.boolean() }
const position = z.int('Must be a whole number').min(0).max(10_000).default(100)

const CategoryInput = z.object({
  name: line(40),
  link: optional(z.union([webAddress, line(200).regex(/^\/(?![/\\])/)], 'Must be a path, or an http or https address')),
  position,
})

const ModuleInput = z.object({
  name: line(40),
  categoryId: id,
  host: optional(
    webAddress
      .refine((address) => /^[^/]+\/\/[^/?#@]+\/?$/.test(address), 'Must have no path')
      .overwrite((address) => URL.parse(address)?.origin ?? address),
  ),
  icon: optional(z.enum(ICON_NAMES)),
  position,
})

const ResourceInput = z.object({
  name: line(40),
  moduleId: id,
  code: line(64).regex(/^[\w.:-]+$/, 'Must be letters, digits and . : _ -'),
  urlPattern: line(200).superRefine((written, context) => {
    const message = splitAtCommas(written).map(patternError).find(Boolean)
    if (message) context.addIssue({ code: 'custom', message })
  }),
  methods: z
    .array(z.string().toUpperCase().pipe(z.enum(METHODS)))
    .min(1, 'Choose at least one')
    .max(METHODS.length),
  audience: z.enum(['shop', 'platform', 'both']).default('shop'),
  inMenu: z.boolean().default(true),
  position,
})

const ModuleQuery = ListQuery.extend({ categoryId: id.optional() })
const ResourceQuery = ListQuery.extend({ moduleId: id.optional() })

function patternError(pattern: string): string | undefined {
  try {
    return new SegmentPattern(pattern, '/') && /^\/(?![/\\])/.test(pattern)
      ? undefined
      : `${pattern} must start with one /`
  } catch (error) {
    if (error instanceof PatternError) return error.message
    throw error
  }
}

export class Categories extends MenuStore<z.infer<typeof CategoryInput>, ListQuery> {
  protected readonly noun = 'category'
  protected readonly table = categories
}

export class Modules extends MenuStore<z.infer<typeof ModuleInput>, z.infer<typeof ModuleQuery>> {
  protected readonly noun = 'module'
  protected readonly table = modules
  protected override readonly parent = 'categoryId'
  protected override readonly fixed: 'host'[] = ['host']

  protected override filter(query?: z.infer<typeof ModuleQuery>): SQL | undefined {
    return query?.categoryId ? eq(modules.categoryId, query.categoryId) : undefined
  }
}

export class Resources extends MenuStore<z.infer<typeof ResourceInput>, z.infer<typeof ResourceQuery>> {
  protected readonly noun = 'resource'
  protected readonly table = resources
  protected override readonly parent = 'moduleId'
  protected override readonly fixed: (keyof z.infer<typeof ResourceInput>)[] = [
    'code',
    'urlPattern',
    'methods',
    'audience',
    'moduleId',
  ]

  protected override filter(query?: z.infer<typeof ResourceQuery>): SQL | undefined {
    return and(
      query?.moduleId ? eq(resources.moduleId, query.moduleId) : undefined,
      this.isOperator ? undefined : ne(resources.audience, 'platform'),
    )
  }

  /** Nobody grants what they lack, so someone has to have it first. */
  protected override afterCreating(resourceId: string): Statement[] {
    return [this.db.insert(roleResources).values({ roleId: OPERATOR_ROLE, resourceId })]
  }

  protected override beforeRemoving(resourceId: string): Statement[] {
    return [this.db.delete(roleResources).where(eq(roleResources.resourceId, resourceId))]
  }
}

export const categoryCollection = defineCollection({
  noun: 'category',
  plural: 'categories',
  item: CategoryInput.extend(READ_ONLY_FIELDS),
  input: CategoryInput,
  query: ListQuery,
  open: (c: Context<MerchantApp>) => new Categories(c),
})

export const moduleCollection = defineCollection({
  noun: 'module',
  plural: 'modules',
  item: ModuleInput.extend(READ_ONLY_FIELDS),
  input: ModuleInput,
  query: ModuleQuery,
  open: (c: Context<MerchantApp>) => new Modules(c),
})

export const resourceCollection = defineCollection({
  noun: 'resource',
  plural: 'resources',
  item: ResourceInput.extend(READ_ONLY_FIELDS),
  input: ResourceInput,
  query: ResourceQuery,
  open: (c: Context<MerchantApp>) => new Resources(c),
})
