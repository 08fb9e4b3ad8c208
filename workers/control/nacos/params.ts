import type { Context } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { parseJson } from '#shared/base/text/json.ts'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import type { Principal } from '#shared/identity/principal.ts'
import type { ConfigCentre } from '../configs/centre.ts'

export interface NacosApp {
  Bindings: ControlEnv
  Variables: {
    operator: Principal
    configs: ConfigCentre
    /** The query and the form together, less those that are empty. */
    params: Record<string, string>
  }
}

export function paramsOf<Schema extends z.ZodType>(c: Context<NacosApp>, schema: Schema): z.output<Schema> {
  return parseFields(schema, c.var.params)
}

export const flag = z.stringbool()
export const number = z.string('Is required').transform(Number).pipe(z.number('Must be a number'))

export const Paging = z.object({
  pageNo: number.pipe(z.int().min(1)).default(1),
  pageSize: number.pipe(z.int().min(1)).default(100),
})

export function pageOf<Item>(items: Item[], { pageNo, pageSize }: z.infer<typeof Paging>): Item[] {
  return items.slice((pageNo - 1) * pageSize, pageNo * pageSize)
}

export function page(totalCount: number, pageItems: object[], { pageNo, pageSize }: z.infer<typeof Paging>): object {
  return { totalCount, pageNumber: pageNo, pagesAvailable: Math.ceil(totalCount / pageSize), pageItems }
}

/** A parameter that holds JSON. Nacos also takes metadata as `a=1,b=2`. */
export const json = z.string().transform((text, context): unknown => {
  if (/^[^{=]+=/.test(text)) return Object.fromEntries(text.split(',').map((pair) => pair.split(/=(.*)/s, 2)))
  try {
    return parseJson(text)
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    context.addIssue({ code: 'custom', message: error.message })
    return z.NEVER
  }
})
