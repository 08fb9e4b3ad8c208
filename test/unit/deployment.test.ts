import { globSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { isPrivateHost } from '#shared/base/http/private-hosts.ts'
import { nearCaller, nearData } from '#shared/sdk/deployment/placement.ts'
import { checkEnvName, withOptions } from '../../cli/deploy/settings.ts'
import { ROOT } from '../../cli/workers.ts'
import { readPage } from '../support/manual.ts'

test.each([
  ...['10.0.0.1', '8.8.8.8', '[fd00::1]', 'orders', 'orders.default.svc', 'a.cluster.local.', 'a.corp.example.com'].map(
    (host) => [host, true],
  ),
  ...['example.com', 'local.example.com', 'notcorp.example.com', '1password.com'].map((host) => [host, false]),
])('whether %s is private: %s', (host, isPrivate) => {
  expect(isPrivateHost(host, ['corp.example.com'])).toBe(isPrivate)
})

// Local workerd has neither locations nor jurisdictions.
describe('the placement of objects', () => {
  const objects = (jurisdiction) => ({
    getByName: (name, options) => ({ name, jurisdiction, ...options }),
    jurisdiction: objects,
  })
  const variables = { BREAKWATER_LOCATION: 'weur', BREAKWATER_JURISDICTION: 'eu' }

  test('follows the deployment', () => {
    expect([
      nearData(objects(), variables).getByName('a'),
      nearCaller(objects(), variables).getByName('a'),
      nearData(objects(), {}).getByName('a'),
    ]).toEqual([
      { name: 'a', jurisdiction: 'eu', locationHint: 'weur' },
      { name: 'a', jurisdiction: 'eu' },
      { name: 'a' },
    ])
  })

  test('is bypassed nowhere, since a name means another object outside the jurisdiction', () => {
    const sources = globSync('{workers,shared}/**/*.{ts,tsx}', { cwd: ROOT })
    expect(sources.length).toBeGreaterThan(100)
    expect(sources.filter((path) => /env\.\w+\.(getByName|idFromName)\(/.test(readPage(path)))).toEqual([])
  })
})

describe("a deployment's options", () => {
  test('are tidied, and laid over what is remembered', () => {
    const remembered = { domain: ['old.example.com'], location: 'oc', worker: ['a/wrangler.toml'], shop: false }
    const options = { domain: ['Bücher.Example.com.'], worker: ['./b/wrangler.toml', 'a/wrangler.toml'], shop: true }
    expect(withOptions(remembered, options)).toEqual({
      domain: ['xn--bcher-kva.example.com'],
      location: 'oc',
      worker: ['a/wrangler.toml', 'b/wrangler.toml'],
    })
  })

  test('lose their sender with none', () => {
    expect(withOptions({ mailFrom: 'accounts@example.com' }, { mailFrom: 'none' })).toEqual({})
  })

  test.each([
    [{ domain: ['https://shop.example.com'] }, '--domain: Must be a name such as shop.example.com'],
    [{ platformHost: '10.0.0.1' }, '--platform-host: Must be a name'],
    [{ mailFrom: 'Shop <a@example.com>' }, '--mail-from: Must be an address'],
    [{ location: 'paris' }, '--location: Must be one of weur'],
    [{ jurisdiction: 'us' }, 'the jurisdiction eu, which cannot be changed'],
  ])('%j is refused', (options, message) => {
    expect(() => withOptions({ jurisdiction: 'eu' }, options)).toThrow(message)
  })

  test.each(['order', 'sso-staging'])("the environment %s would replace another's worker", (name) => {
    expect(() => checkEnvName(name)).toThrow('would replace the')
  })
})
