import { eq, inArray, type SQLWrapper } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import type { Menu, Principal } from '#shared/identity/principal.ts'
import { isServed, servedPatternOf } from './addresses.ts'
import { categories, modules, resources, roleResources } from './schema.ts'

type GrantedResource = {
  category: typeof categories.$inferSelect
  module: typeof modules.$inferSelect
  resource: typeof resources.$inferSelect
}

export function resourcesOf(db: DrizzleD1Database, roleIds: string[] | SQLWrapper): Promise<GrantedResource[]> {
  const granted = db
    .select({ id: roleResources.resourceId })
    .from(roleResources)
    .where(inArray(roleResources.roleId, roleIds))
  return db
    .select({ category: categories, module: modules, resource: resources })
    .from(resources)
    .innerJoin(modules, eq(modules.id, resources.moduleId))
    .innerJoin(categories, eq(categories.id, modules.categoryId))
    .where(inArray(resources.id, granted))
    .orderBy(categories.position, categories.id, modules.position, modules.id, resources.position, resources.id)
}

/** What some resources add up to. The menu and the grants come from the same rows, so they cannot disagree. */
export function rightsOf(
  held: GrantedResource[],
  audience: 'shop' | 'platform',
): Required<Pick<Principal, 'permissions' | 'grants' | 'menu'>> {
  // Operators hold the shops' resources so that they can grant them, but have no shop to use them in.
  const usable = held.filter(({ resource }) => resource.audience === audience || resource.audience === 'both')
  const served = usable.filter(({ resource }) => isServed(resource))
  return {
    permissions: (audience === 'platform' ? held : usable).map(({ resource }) => resource.code),
    grants: served.map(({ module, resource }) => ({
      host: module.host ?? undefined,
      methods: resource.methods,
      patterns: splitAtCommas(servedPatternOf(resource)),
    })),
    menu: menuOf(served.filter(({ resource }) => resource.inMenu && resource.methods.includes('GET'))),
  }
}

function menuOf(held: GrantedResource[]): Menu {
  const groups = (rows: GrantedResource[], level: 'category' | 'module'): [GrantedResource, GrantedResource[]][] =>
    Array.from(Map.groupBy(rows, (row) => row[level].id).values()).flatMap((group) =>
      group[0] ? [[group[0], group]] : [],
    )
  return groups(held, 'category').map(([{ category }, inCategory]) => ({
    name: category.name,
    link: category.link,
    modules: groups(inCategory, 'module').map(([{ module }, inModule]) => ({
      name: module.name,
      icon: module.icon,
      items: inModule.map(({ resource }) => ({
        name: resource.name,
        href: (module.host ?? '') + linkOf(servedPatternOf(resource)),
      })),
    })),
  }))
}

/** The first pattern, up to its first wildcard. */
function linkOf(urlPattern: string): string {
  return splitAtCommas(urlPattern)[0]?.replace(/\/[^/]*[*?{].*$/, '') || '/'
}
