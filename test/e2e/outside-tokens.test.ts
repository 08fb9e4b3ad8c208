import { decodeJwt, exportSPKI, SignJWT, UnsecuredJWT } from 'jose'
import { describe, expect, test } from 'vitest'
import { call, deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { startProvider } from '../support/provider.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ copies: 2, clock: true })
const upstream = useUpstream()

const now = () => stack.clock.now()
const inSeconds = (seconds) => Math.floor(now() / 1000) + seconds
const start = (options) => startProvider({ now, ...options })
const get = (path, token, headers) => stack.call('GET', path, { token, headers })
const statusOf = async (...request) => (await get(...request)).status
const publish = (...routes) => stack.publish(['routes/test', routeFile(routes)])
const guarded = (...filters) => publish(route('a', upstream.url, ...filters))

describe('a file that is a resource server', () => {
  const publishServer = (jwt, rest) =>
    stack.publish([
      'routes/test',
      routeFile(
        [route('a', upstream.url), route('b', upstream.url)],
        {},
        { 'spring.security.oauth2.resourceserver.jwt': jwt, ...rest },
      ),
    ])

  test('admits only a valid token, on every route, and says why not', async () => {
    const provider = await start()
    await publishServer({ 'issuer-uri': provider.issuer, audiences: ['orders', 'stock'] })
    expect(await get('/b')).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } })
    expect([await statusOf('/a', 'rubbish'), provider.calls]).toEqual([401, 0])

    const claims = { aud: 'stock' }
    const token = await provider.sign(claims)
    expect([await statusOf('/a', token), upstream.last.headers.authorization]).toEqual([200, `Bearer ${token}`])
    expect(await statusOf('/a', await provider.sign({ ...claims, exp: inSeconds(-30) }))).toBe(200)

    const [{ kid, publicKey }] = provider.keys
    const forged = { ...claims, iss: provider.issuer }
    const publicAsSecret = new TextEncoder().encode(await exportSPKI(publicKey))
    const refusals = [
      ['expired', provider.sign({ ...claims, exp: inSeconds(-90) })],
      ['not valid yet', provider.sign({ ...claims, nbf: inSeconds(300) })],
      ['another issuer', provider.sign({ ...claims, iss: `${provider.issuer}/` })],
      ['another audience', provider.sign({ aud: 'other' })],
      ['another audience', provider.sign()],
      ['signature is wrong', provider.sign(claims, { key: { ...(await provider.newKey()), kid } })],
      ['not allowed', new SignJWT(forged).setProtectedHeader({ alg: 'HS256', kid }).sign(publicAsSecret)],
      ['not allowed', new UnsecuredJWT(forged).encode()],
      ['over 16384', provider.sign({ ...claims, padding: 'x'.repeat(13_000) })],
    ]
    for (const [reason, refused] of refusals) {
      const { status, headers } = await get('/a', await refused)
      expect([status, headers['www-authenticate']]).toEqual([
        401,
        expect.stringMatching(`^Bearer error="invalid_token", .*${reason}`),
      ])
    }
  })

  test('leaves open the paths that it lists, however else a server may read them', async () => {
    const provider = await start()
    await publishServer({ 'jwk-set-uri': provider.jwksUri }, { 'breakwater.open-paths': ['/a/login', 'GET /b/*'] })
    const paths = ['/a/login', '/b/1', '/a/login/x', '/b/1%2Fprivate', '/b/1/private']
    expect(await Promise.all(paths.map((path) => statusOf(path)))).toEqual([200, 200, 401, 401, 401])
    expect([(await stack.call('POST', '/b/1')).status, await statusOf('/a/login', 'stale')]).toEqual([401, 200])
  })

  test("takes only Spring Boot's default algorithm from a key set, unless it names others", async () => {
    const provider = await start({ alg: 'ES256' })
    await publishServer({ 'jwk-set-uri': provider.jwksUri })
    expect(await statusOf('/a', await provider.sign())).toBe(401)
    await publishServer({ 'jwk-set-uri': provider.jwksUri, 'jws-algorithms': 'RS512,ES256' })
    expect(await statusOf('/a', await provider.sign())).toBe(200)
  })

  test('is published while its issuer is unreachable, and then refuses', async () => {
    await publishServer({ 'issuer-uri': await deadAddress() })
    expect([await statusOf('/a'), await statusOf('/a', await (await start()).sign())]).toEqual([401, 503])
  })
})

describe('JwtAuth', () => {
  test.each([
    {
      shape: 'Keycloak',
      options: { path: '/realms/shop' },
      claims: { azp: 'web', scope: 'openid read', realm_access: { roles: ['staff', 'admin'] } },
      roles: 'realm_access.roles',
    },
    {
      shape: 'Auth0',
      options: { path: '/' },
      header: { typ: 'at+jwt' },
      claims: { client_id: 'web', sub: 'auth0|1', scope: 'read', 'https://example.com/roles': ['staff', 'admin'] },
      roles: 'https://example.com/roles',
    },
    {
      shape: 'Entra',
      options: { path: '/a-tenant/v2.0', publish: ({ alg: _alg, ...jwk }) => jwk },
      claims: { appid: 'web', scp: 'read write', roles: ['staff', 'admin'], groups: Array(150).fill('0'.repeat(36)) },
      roles: 'roles',
    },
  ])(
    'checks the scopes and claims of a token like $shape, and passes claims on',
    async ({ options, header, claims, roles }) => {
      const provider = await start(options)
      await guarded(
        `JwtAuth=${provider.issuer}, scopes=read, claims=${roles}=admin, headers=X-Roles=${roles}, headers=X-Mail=email`,
      )
      const token = await provider.sign(claims, { header })
      expect(await statusOf('/a', token, { 'x-roles': 'root', 'x-mail': 'forged', x_mail: 'forged' })).toBe(200)
      expect([upstream.last.headers['x-roles'], JSON.stringify(upstream.last.headers).includes('forged')]).toEqual([
        'staff,admin',
        false,
      ])
      expect(JSON.parse(upstream.last.headers['x-breakwater-principal'])).toMatchObject({
        id: `${claims.sub ?? 'u-1'}@${provider.issuer}`,
        clientId: 'jwt:web',
        permissions: [],
      })

      for (const lacking of [{ ...claims, scope: 'reader', scp: undefined }, { scope: 'read' }]) {
        expect(await get('/a', await provider.sign(lacking))).toMatchObject({
          status: 403,
          headers: { 'www-authenticate': expect.stringContaining('insufficient_scope') },
        })
      }
    },
  )

  test('takes a shared secret from a variable, and drops old tokens when that changes', async () => {
    const [first, second] = ['a', 'b'].map((letter) => `${letter.repeat(32)},with a comma`)
    const signed = (key) => new SignJWT({ sub: 'u' }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(key))
    const statuses = async () => [await statusOf('/a', await signed(first)), await statusOf('/a', await signed(second))]
    await stack.publish(['variables/JWT_SECRET', { value: first, secret: true }])
    await guarded('JwtAuth=secret=${jwt.secret}')
    expect(await statuses()).toEqual([200, 401])
    await stack.publish(['variables/JWT_SECRET', { value: Buffer.from(second).toString('base64') }])
    expect(await statuses()).toEqual([401, 401])
    await guarded('JwtAuth=secret=${jwt.secret}, secret-encoding=base64')
    expect(await statuses()).toEqual([401, 200])
  })

  test('takes one public key, and tries each key for a token that names none', async () => {
    const provider = await start()
    provider.keys.push(await provider.newKey())
    const token = await provider.sign({}, { key: { ...provider.keys[1], kid: undefined } })
    await guarded(`JwtAuth=${provider.issuer}`)
    expect(await statusOf('/a', token)).toBe(200)
    for (const [index, status] of [401, 200].entries()) {
      await guarded({ name: 'JwtAuth', args: { 'public-key': await exportSPKI(provider.keys[index].publicKey) } })
      expect(await statusOf('/a', token)).toBe(status)
    }
  })

  test('refuses a token that it remembers once that expires', async () => {
    const provider = await start()
    await guarded(`JwtAuth=${provider.issuer}`)
    const token = await provider.sign({ exp: inSeconds(-50) })
    expect(await statusOf('/a', token)).toBe(200)
    await stack.clock.skip(11_000)
    expect(await statusOf('/a', token)).toBe(401)
  })
})

describe("a provider's keys", () => {
  test('are fetched once, again for a new key, and hardly at all for a flood of unknown ones', async () => {
    const provider = await start()
    await guarded(`JwtAuth=${provider.issuer}`)
    const valid = await times(20, async (index) => get('/a', await provider.sign({ sub: `u${index}` })))
    expect([statusesOf(valid), provider.keyFetches]).toEqual([{ 200: 20 }, 1])

    provider.keys.push(await provider.newKey())
    expect([await statusOf('/a', await provider.sign()), provider.keyFetches]).toEqual([200, 2])

    await stack.clock.crawlFromNextSecond()
    const stranger = await provider.newKey()
    const flood = await times(60, async (index) =>
      get('/a', await provider.sign({}, { key: { ...stranger, kid: `k${index}` } })),
    )
    expect([statusesOf(flood), provider.keyFetches]).toEqual([{ 401: 60 }, 2])

    provider.keys.push(stranger)
    await stack.clock.skip(5000)
    expect([await statusOf('/a', await provider.sign()), provider.keyFetches]).toEqual([200, 3])
  })

  test('outlast its outage, also for an isolate that has never had them, and go when it withdraws them', async () => {
    const provider = await start()
    await guarded(`JwtAuth=${provider.issuer}`)
    const token = await provider.sign({ exp: inSeconds(86_400) })
    expect(await statusOf('/a', token)).toBe(200)

    provider.isDown = true
    await stack.clock.skip(3_600_000)
    expect([await statusOf('/a', token), (await call('GET', `${stack.urls[1]}/a`, { token })).status]).toEqual([
      200, 200,
    ])

    Object.assign(provider, { isDown: false, keys: [await provider.newKey()] })
    await stack.clock.skip(360_000)
    await get('/a', token)
    await stack.clock.skip(61_000)
    expect(await statusOf('/a', token)).toBe(401)
  })
})

describe('a caller from outside', () => {
  test('has limits and an origin apart from those of our user and client with the same ids', async () => {
    const [provider, ours] = await Promise.all([start(), accessTokens(stack, 'owner')])
    const theirs = await provider.sign({ sub: decodeJwt(ours.owner).sub, azp: ours.clientId })
    const another = await provider.sign({ sub: 'someone', azp: 'web' })
    const perUser = { resource: 'both', resourceMode: 1, count: 1, intervalSec: 3600, paramItem: { parseStrategy: 5 } }
    await publish(route('a', upstream.url, `JwtAuth=${provider.issuer}`), route('b', upstream.url, 'Authenticate'))
    await stack.publish(
      ['rules/gateway/gw-api-group', [{ apiName: 'both', predicateItems: [{ pattern: '/a' }, { pattern: '/b' }] }]],
      ['rules/gateway/gw-flow', [perUser]],
    )
    const statuses = []
    for (const request of [
      ['/a', theirs],
      ['/a', theirs],
      ['/b', ours.owner],
      ['/a', another],
    ])
      statuses.push(await statusOf(...request))
    expect(statuses).toEqual([200, 429, 200, 200])

    await stack.publish(
      ['rules/gateway/gw-flow', []],
      ['rules/gateway/authority', [{ resource: 'a', limitApp: `${ours.clientId},jwt:web` }]],
    )
    expect([await statusOf('/a', theirs), await statusOf('/a', another)]).toEqual([403, 200])
    await stack.publish(['rules/gateway/authority', []])
  })

  test('opens neither the shop nor the admin API, even on a route that leads there', async () => {
    const provider = await start()
    const auth = `JwtAuth=${provider.issuer}`
    await publish(route('direct', 'lb://merchant', auth, 'StripPrefix=1'), route('onward', 'forward:/api/user', auth))
    const token = await provider.sign(
      { sub: 'operator', scope: 'openid api platform:admin admin:write' },
      { header: { typ: 'at+jwt' } },
    )
    const paths = ['/direct/api/user', '/onward', '/api/user', '/_admin/api/routes']
    expect(await Promise.all(paths.map((path) => statusOf(path, token)))).toEqual([401, 401, 401, 401])
  })
})
