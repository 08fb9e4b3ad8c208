const LOOPBACK = ['localhost', '127.0.0.1', '[::1]']
const LOOPBACK_PORT = /^(http:\/\/(?:localhost|127\.0\.0\.1|\[::1\]))(?::\d{1,5})?(?=[/?]|$)/

/** Nobody between the browser and the application can read what is sent there. */
export function isWebAddress(text: string): boolean {
  const url = URL.parse(text)
  const isPrivate = url?.protocol === 'https:' || (url?.protocol === 'http:' && LOOPBACK.includes(url.hostname))
  return isPrivate && !text.includes('#')
}

/** RFC 8252 wants a scheme to be a reversed domain. That also keeps out `javascript:` and its like. */
export function isAppAddress(text: string): boolean {
  return /^[a-z][a-z\d+-]*(\.[a-z\d+-]+)+:\/[^#\s]*$/i.test(text) && URL.canParse(text)
}

/** Exactly, except that a native application listens on whichever loopback port it gets. */
export function isRegistered(registered: string[], wanted: string, allowsAnyPort: boolean): boolean {
  const comparable = (address: string): string => (allowsAnyPort ? address.replace(LOOPBACK_PORT, '$1') : address)
  return URL.canParse(wanted) && registered.map(comparable).includes(comparable(wanted))
}
