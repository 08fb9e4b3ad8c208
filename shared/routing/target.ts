/** Where a route sends its requests. */
export type Target =
  | { kind: 'url'; origin: string }
  | { kind: 'service'; name: string }
  | { kind: 'forward'; path: string }
  | { kind: 'none' }

/** A mistake in a route's definition. */
export class DefinitionError extends Error {}

/** As in Spring, only the scheme, host and port of an address count. */
export function parseTarget(uri: string): Target {
  const [, scheme = '', rest = ''] = /^([a-z][a-z\d+.-]*):(.*)$/is.exec(uri) ?? []
  switch (scheme.toLowerCase()) {
    case 'http':
    case 'https':
    case 'ws':
    case 'wss': {
      // A WebSocket is opened with an ordinary fetch.
      const url = URL.parse(uri.replace(/^ws/i, 'http'))
      if (!url || !rest.startsWith('//')) throw new DefinitionError(`The uri ${uri} is not a valid address`)
      if (url.username) throw new DefinitionError('The uri holds credentials. Send them with SetRequestHeader')
      return { kind: 'url', origin: url.origin }
    }
    case 'lb': {
      const name = serviceNameOf(uri)
      if (!name) throw new DefinitionError(`The uri ${uri} needs a service name of letters, digits, dots and hyphens`)
      return { kind: 'service', name }
    }
    case 'forward':
      if (!rest.startsWith('/')) throw new DefinitionError(`The uri ${uri} needs a path, as in forward:/fallback`)
      return { kind: 'forward', path: rest.replace(/^\/\/(?=\/)/, '') }
    case 'no':
      return { kind: 'none' }
    default:
      throw new DefinitionError(
        `${scheme ? `The scheme ${scheme}: of the uri ${uri} is not known` : `The uri ${uri} has no scheme`}. ` +
          `Use http, https, ws, wss, lb, forward or no${scheme && `, or make it an alias: PATCH /_admin/api/aliases {"schemes":{"${scheme}":"lb"}}`}`,
      )
  }
}

/** The service that an `lb:` address names. */
export function serviceNameOf(uri: string): string | undefined {
  return /^lb:(?:(?:wss?|https?):)?\/\/([a-z\d.-]+)(?::\d+)?(?:\/.*)?$/i.exec(uri)?.[1]
}
