import { describe, expect, test } from 'vitest'
import { reading, routeFixture } from '../../support/route-reading.ts'

const ISSUER = 'spring.security.oauth2.resourceserver.jwt.issuer-uri'
const PROPERTIES = 'spring.cloud.gateway.routes[0]=r=http://a,Path=/r\n'
const ROUTES = [{ id: 'r', uri: 'http://a', predicates: ['Path=/r'] }]
const YAML = `spring.cloud.gateway.routes: ${JSON.stringify(ROUTES)}\n`
const containing = (...texts) => texts.map((text) => expect.stringContaining(text))

describe('a resource server', () => {
  test.each([
    ['dotted YAML', routeFixture('resource-server'), 'issuer-uri: http://127.0.0.1:8914/issuer'],
    [
      'a merged anchor',
      `a: &a {oauth2.resourceServer.jwt: {issuerUri: 'https://i', audiences: [b, c]}}\nspring.security: {<<: *a}\n${YAML}`,
      'issuer-uri: https://i, audiences.0: b, audiences.1: c',
    ],
    ['brackets', `"[${ISSUER}]": https://i\n${YAML}`, 'issuer-uri: https://i'],
    [
      "properties, with Spring Boot's default algorithm",
      `${PROPERTIES}Spring.Security.OAuth2.resource_server.jwt.jwkSetUri=https://i/k`,
      'jwk-set-uri: https://i/k, jws-algorithms: RS256',
    ],
    [
      "an environment variable's spelling",
      `${PROPERTIES}SPRING_SECURITY_OAUTH2_RESOURCESERVER_JWT_ISSUER_URI=https://i`,
      'issuer-uri: https://i',
    ],
    ["Spring Boot 1's name", `${PROPERTIES}security.oauth2.resource.jwt.key-value=a`, 'secret: a'],
    ['a file without the prefix', JSON.stringify({ routes: ROUTES, [ISSUER]: 'https://i' }), 'issuer-uri: https://i'],
  ])('is enforced when written as %s', (_name, text, args) => {
    const { defaults, errors, warnings } = reading(text)
    expect([defaults, errors]).toEqual([[`JwtAuth=${args}`], []])
    expect(warnings.join()).toContain('breakwater.open-paths in the file, or in the variable OPEN_PATHS_SET')
  })

  test.each([
    ['opaque tokens', 'spring.security.oauth2.resourceserver.opaquetoken.client-id=a', 'is not enforced'],
    [
      'audiences and no keys',
      'spring.security.oauth2.resourceserver.jwt.audiences=a',
      'needs the address of an issuer',
    ],
    ['an empty issuer', `${ISSUER}=\${ISSUER:}`, 'needs the address of an issuer'],
    ['a placeholder with no value', `${ISSUER}=\${ISSUER}`, '/_admin/api/variables/ISSUER'],
    [
      'a key in a file',
      'spring.security.oauth2.resourceserver.jwt.public-key-location=classpath:a.pem',
      'the variable SPRING_SECURITY_OAUTH2_RESOURCESERVER_JWT_PUBLIC_KEY_LOCATION',
    ],
  ])('with %s is refused', (_name, line, message) => {
    expect(reading(PROPERTIES + line).errors).toEqual([expect.stringMatching(new RegExp(`^2: .*${message}`))])
  })

  test('takes its open paths from the file and from a variable, and its issuer from a variable of that name', () => {
    const variables = { OPEN_PATHS_SET: '/c', SPRING_SECURITY_OAUTH2_RESOURCESERVER_JWT_ISSUERURI: 'https://other' }
    const text = `${YAML}${ISSUER}: https://i\nbreakwater.open-paths: [/a, GET /b/**]`
    expect(reading(text, { variables })).toMatchObject({
      defaults: ['JwtAuth=issuer-uri: https://other, open-paths: /a, GET /b/**, /c'],
      warnings: [],
    })
  })

  test('over plain http is warned of once, however many routes there are', () => {
    const text = `${PROPERTIES}spring.cloud.gateway.routes[1]=s=http://a,Path=/s\n${ISSUER}=http://id.example.com\nbreakwater.open-paths=`
    expect(reading(text)).toMatchObject({ errors: [], warnings: containing('is plain http') })
  })

  test('under a profile is enforced if that is active, and warned of if not', () => {
    const text = `${PROPERTIES}#---\nspring.config.activate.on-profile=prod\n${ISSUER}=https://i`
    expect(reading(text, { profiles: ['prod'] }).defaults).toEqual(['JwtAuth=issuer-uri: https://i'])
    expect(reading(text)).toMatchObject({ defaults: [], warnings: containing('is for the profile prod') })
  })
})

test("Spring Security's other settings are warned of by name, and their values are not shown", () => {
  const names = ['spring.security.user.password', 'spring.security.oauth2.client.registration.a.client-secret']
  const { warnings } = reading(PROPERTIES + names.map((name) => `${name}=hunter2\n`).join(''))
  expect(warnings).toEqual(containing(...names.map((name) => `${name} has no effect`)))
  expect(warnings.join()).not.toContain('hunter2')
})

test("an application's own settings are not taken for Spring Security's", () => {
  expect(reading(`${PROPERTIES}security.open-paths=/a\nshop.spring.security.a=b`)).toMatchObject({
    errors: [],
    warnings: [],
  })
})

test.each([
  ['JwtAuth=https://i, scope=a', 'It has no argument scope'],
  ['JwtAuth=id.example.com/realms/a-name-that-is-long-enough-for-a-secret', 'needs the address of an issuer'],
  ['JwtAuth=https://i, jws-algorithms=HS256', 'HS256 needs a secret'],
  ['JwtAuth=https://i, headers=X-Breakwater-Principal=sub', 'headers must be Header=claim'],
  ['JwtAuth=jwk-set-uri=https://i, secret=abc', 'only one of'],
])('%s is refused', (filter, message) => {
  expect(reading(JSON.stringify([{ ...ROUTES[0], filters: [filter] }])).errors).toEqual(containing(message))
})
