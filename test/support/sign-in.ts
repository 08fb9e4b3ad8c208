import * as oidc from 'openid-client'
import { TOTP } from 'otpauth'
import { call } from './http.ts'

export const REDIRECT_URI = 'http://127.0.0.1:1/callback'

/** A browser as far as signing in needs one: it keeps cookies and submits forms. */
export class Visitor {
  cookies = new Map()

  get cookie() {
    return Array.from(this.cookies, ([name, value]) => `${name}=${value}`).join('; ')
  }

  async send(method, url, { body, headers } = {}) {
    const answer = await call(method, url, { body, headers: { accept: 'text/html', cookie: this.cookie, ...headers } })
    for (const line of answer.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
      if (value) this.cookies.set(name, value)
      else this.cookies.delete(name)
    }
    return Object.assign(answer, { url })
  }

  /** Follows redirects for as long as they stay on the same origin. */
  async follow(answer) {
    const next = answer.headers.location && new URL(answer.headers.location, answer.url)
    return next?.origin === new URL(answer.url).origin ? this.follow(await this.send('GET', next.href)) : answer
  }

  async open(url) {
    return this.follow(await this.send('GET', url))
  }

  /** Submits the page's last form that needs no script, with its hidden fields. */
  submit(page, fields, headers) {
    return this.#send(page, (form) => !form.includes('data-passkey'), fields, headers)
  }

  /** Submits the last form whose button begins with that label. */
  press(page, label, fields) {
    return this.#send(page, (form) => new RegExp(`<button[^>]*>${label}`).test(form), fields)
  }

  async #send(page, isMeant, fields, headers) {
    const form = page.text.match(/<form.*?<\/form>/gs)?.findLast(isMeant)
    if (!form) throw new Error(`There is no such form on: ${textOf(page)}`)
    const hidden = Array.from(form.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g), ([, name, value]) => [
      name,
      value,
    ])
    const action = new URL(/^<form[^>]* action="([^"]*)"/.exec(form)?.[1] ?? '', page.url).href
    const body = new URLSearchParams({ ...Object.fromEntries(hidden), ...fields }).toString()
    const formHeaders = { 'content-type': 'application/x-www-form-urlencoded', ...headers }
    return this.follow(await this.send('POST', action, { body, headers: formHeaders }))
  }
}

/** What a page says, without its markup. */
export function textOf({ text }) {
  return text
    .replace(/<(style|script).*?<\/\1>/gs, '')
    .replace(/<[^>]*>/g, ' ')
    .replaceAll('&#39;', "'")
    .replace(/\s+/g, ' ')
}

export function headingOf({ text }) {
  return /<h1>(.*?)<\/h1>/.exec(text)?.[1]
}

/** The OAuth error that a call of openid-client ends in. */
export function errorOf(promise) {
  return promise.then(
    () => 'accepted',
    (error) => error.error ?? error.status,
  )
}

export function idOf(client) {
  return client.clientMetadata().client_id
}

/** Signs in at the account page, and returns the page that follows. */
export async function tryPassword(stack, username, password = stack.secrets.demoPassword, visitor = new Visitor()) {
  return visitor.submit(await visitor.open(`${stack.url}/sso/account`), { username, password })
}

/** The authenticator app of someone who has scanned the page. */
export function appFrom(page) {
  return new TOTP({ secret: /id="key">([^<]+)/.exec(page.text)[1].replaceAll(' ', '') })
}

export async function runSsoCron(stack) {
  return (await (await stack.miniflare.getWorker('breakwater-sso')).scheduled()).outcome
}

export async function backOfficeVisitor(stack, username) {
  const visitor = new Visitor()
  await visitor.submit(await visitor.open(`${stack.url}/shop`), { username, password: stack.secrets.demoPassword })
  return visitor
}

/** Registers an application, and sets up the unmodified openid-client for it. */
export async function registerClient(stack, metadata = {}) {
  const body = { redirect_uris: [REDIRECT_URI], ...metadata }
  const { client_id, client_secret } = (
    await stack.call('POST', '/sso/register', { token: stack.secrets.adminToken, body })
  ).json
  const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks]
  const authentication = client_secret ? oidc.ClientSecretBasic(client_secret) : oidc.None()
  return oidc.discovery(new URL(`${stack.url}/sso`), client_id, client_secret, authentication, { execute })
}

export async function authorizationRequest(client, parameters = {}) {
  const checks = {
    pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
    expectedState: oidc.randomState(),
    expectedNonce: oidc.randomNonce(),
  }
  const url = oidc.buildAuthorizationUrl(client, {
    redirect_uri: REDIRECT_URI,
    scope: 'openid api',
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: 'S256',
    ...parameters,
  })
  return { url: url.href, checks }
}

/** Goes as far as the redirect that carries the code. A visitor who is signed in is not asked again. */
export async function authorize(stack, client, username, { visitor = new Visitor(), ...parameters } = {}) {
  const { url, checks } = await authorizationRequest(client, parameters)
  const page = await visitor.open(url)
  const answer =
    page.status === 200 ? await visitor.submit(page, { username, password: stack.secrets.demoPassword }) : page
  return { callback: new URL(answer.headers.location), checks }
}

export async function signIn(stack, client, username, parameters) {
  const { callback, checks } = await authorize(stack, client, username, parameters)
  return oidc.authorizationCodeGrant(client, callback, checks)
}

export async function accessTokens(stack, ...usernames) {
  const client = await registerClient(stack)
  const tokens = { clientId: client.clientMetadata().client_id }
  for (const username of usernames) tokens[username] = (await signIn(stack, client, username)).access_token
  return tokens
}
