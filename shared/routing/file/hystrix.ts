import { find, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { callOf, type RouteSet } from '../definition.ts'
import { HystrixCommand } from '../filters/hystrix.ts'
import { serviceNameOf } from '../target.ts'
import type { Reading } from './route-reader.ts'
import type { ZuulRoutes } from './zuul.ts'

const TIME_LIMIT = 'execution.isolation.thread.timeoutInMilliseconds'

/**
 * Copies into a set the settings of its Hystrix commands. Zuul runs each call to a service as a command of that name,
 * so those routes get the filter, where the file gives a time limit.
 */
export function readHystrix(
  set: RouteSet,
  root: Property,
  zuul: ZuulRoutes | undefined,
  { reader, findings }: Reading,
): void {
  const commands = find(root, 'hystrix.command')
  const routes = set.routes.concat(zuul?.discovered ?? [])
  for (const route of zuul ? routes : []) {
    const name = serviceNameOf(route.uri)
    const limit = name && (find(commands, `${name}.${TIME_LIMIT}`) ?? find(commands, `default.${TIME_LIMIT}`))
    if (limit) route.filters.push(reader.at(limit.line, callOf('Hystrix', { name })))
  }

  const calls = [...set.defaultFilters, ...set.locator.filters, ...routes.flatMap(({ filters }) => filters)]
  const isUsed = calls.some(({ name }) => name === 'Hystrix')
  const fields = Object.keys(HystrixCommand.unwrap().shape).map(looseName)
  for (const [name, leaf] of leavesOf(find(root, 'hystrix'), 'hystrix.')) {
    const isKnown = isUsed && fields.includes(looseName(name).replace(/^hystrix\.command\.[^.]+\./, ''))
    const value = isKnown ? reader.value(leaf) : undefined
    if (value !== undefined) set.settings[name] = value
    if (!isKnown) findings.warning(`${name} has no effect on these routes`, leaf.line)
  }
}
