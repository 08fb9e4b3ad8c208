import type { Remark } from './project.ts'
import type { TextFile } from './spring-files.ts'

export const CODE_FILE = /\.(java|kt|groovy|sql)$/i

const SIGNS: [sign: RegExp, message: string][] = [
  [
    /(implements|:)[^{;]{0,200}\bGlobalFilter\b|GlobalFilter \w+\(/,
    'A global filter, which no route file names. Put a filter of ours in default-filters, or write an extension.',
  ],
  [
    /(extends|:) ?ZuulFilter\b/,
    'A Zuul filter, which no route file names. Put a filter of ours in default-filters, or write an extension.',
  ],
  [
    /RouteLocatorBuilder \w|: ?RouteLocatorBuilder|GatewayRouterFunctions/,
    'Routes written in code. Write them in a route file.',
  ],
  [
    /ServerHttpSecurity \w|: ?ServerHttpSecurity/,
    "Spring Security's rules. List the open paths under breakwater.open-paths, and give JwtAuth the scopes and claims.",
  ],
  [
    /RuleManager\.load(Rules|ApiDefinitions)|DefinitionManager\.loadApiDefinitions/,
    'Sentinel rules written in code. Write them as JSON under rules/.',
  ],
  [
    /insert\s+into\s+`?config_info\b/i,
    "Nacos's database. Export its configs from Nacos's console, and put the zip in the project.",
  ],
]

/** What the project does in code, which no file that moves can tell of. */
export function remarksOnCode({ path, content }: TextFile): Remark[] {
  return SIGNS.filter(([sign]) => sign.test(content)).map(([, message]) => ({ path, message }))
}
