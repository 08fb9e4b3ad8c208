import type { Extensions } from '../extensions.ts'
import ownExtensions from './own/index.ts'
import { vip } from './vip.ts'

const own: Partial<Extensions> = ownExtensions

export const EXTENSIONS: Extensions = {
  filters: [],
  globalFilters: [],
  keyResolvers: {},
  ...own,
  predicates: [vip, ...(own.predicates ?? [])],
}
