import { env } from 'cloudflare:workers'

const PREFIX = 'SERVICE_'

/** The binding behind `lb://name`: SERVICE_ and the name in capitals, with `_` for `-` and `.`. */
export function bindingOf(service: string): Fetcher | undefined {
  const binding: unknown = Reflect.get(env, PREFIX + service.toUpperCase().replace(/[-.]/g, '_'))
  return isFetcher(binding) ? binding : undefined
}

export function boundServices(): string[] {
  const names = Object.keys(env).filter((name) => name.startsWith(PREFIX))
  return names.map((name) => name.slice(PREFIX.length).toLowerCase().replaceAll('_', '-')).filter(bindingOf)
}

function isFetcher(value: unknown): value is Fetcher {
  return typeof value === 'object' && value !== null && typeof Reflect.get(value, 'fetch') === 'function'
}
