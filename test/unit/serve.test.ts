import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { clientAddressOf, parseRanges } from '../../cli/serve/client-address.ts'
import { jsonLine } from '../../cli/serve/json-log.ts'
import { publicRequestOf } from '../../cli/serve/public-request.ts'
import { UnderWay } from '../../cli/serve/under-way.ts'

describe("the client's address", () => {
  const proxies = parseRanges('10.0.0.0/8, 127.0.0.1 fd00::/8')

  test.each([
    ['198.51.100.7', '203.0.113.9', '198.51.100.7'],
    ['127.0.0.1', undefined, '127.0.0.1'],
    ['::ffff:127.0.0.1', '203.0.113.9', '203.0.113.9'],
    ['127.0.0.1', '1.1.1.1, 203.0.113.9 ,10.2.3.4', '203.0.113.9'],
    ['127.0.0.1', '10.0.0.1, 10.0.0.2', '10.0.0.1'],
    ['127.0.0.1', '203.0.113.9:51000', '203.0.113.9'],
    ['fd00::1', '[2001:DB8::0001]:443', '2001:db8::1'],
    ['127.0.0.1', '203.0.113.9, unknown, 10.0.0.2', '10.0.0.2'],
    ['127.0.0.1', '0x7f.1', '127.0.0.1'],
  ])('from %s with X-Forwarded-For %s is %s', (peer, forwardedFor, client) => {
    expect(clientAddressOf(peer, forwardedFor, proxies)).toBe(client)
  })

  test('is the same whatever the client claims', async () => {
    const outsider = fc.ipV4().filter((address) => !/^(10|127)\./.test(address))
    const claim = fc.array(fc.oneof(fc.ipV4(), fc.ipV6(), fc.string(), fc.constant('10.0.0.1')))
    const hops = fc.array(fc.nat(255).map((last) => `10.0.0.${last}`))
    const property = fc.property(claim, outsider, hops, (claimed, client, ours) => {
      const chain = [...claimed, client, ...ours]
      expect(clientAddressOf(chain.at(-1), chain.slice(0, -1).join(), proxies)).toBe(client)
    })
    await fc.assert(property, { seed: 1 })
  })

  test.each(['', '10.1', '10.0.0.0/', '10.0.0.0/8/8', 'proxy.example.com', '::1/129'])('%j is no range', (text) => {
    expect(() => parseRanges(text)).toThrow('is not an IP address or a range')
  })
})

describe('the public address of a request', () => {
  const seen = (origins, host, proto) => {
    const arrival = { target: '/a?b', headers: { host, 'x-forwarded-proto': proto }, peer: '::1', isEncrypted: false }
    const site = { origins: origins.map((each) => new URL(each)), proxies: [], hasCertificate: false }
    const { url, headers } = publicRequestOf(arrival, site)
    return [url, headers.host, 'x-breakwater-https' in headers]
  }
  const TWO = ['https://admin.test', 'https://api.test:8443']

  test.each([
    [[], 'box:8787', 'https', ['http://box:8787/a?b', 'box:8787', false]],
    [TWO, 'admin.test', 'https', ['https://admin.test/a?b', 'admin.test', true]],
    [TWO, 'admin.test', 'http', ['http://admin.test/a?b', 'admin.test', true]],
    [TWO, 'admin.test', undefined, ['https://admin.test/a?b', 'admin.test', true]],
    [TWO, 'API.test', 'https', ['https://api.test:8443/a?b', 'api.test:8443', true]],
    [TWO, '127.0.0.1:8787', undefined, ['https://admin.test/a?b', 'admin.test', false]],
    [TWO, '127.0.0.1:8787', 'https', ['https://admin.test/a?b', 'admin.test', true]],
    [TWO, 'other.test', 'https', ['https://admin.test/a?b', 'other.test', true]],
    [['http://box.test'], 'box.test', 'https', ['http://box.test/a?b', 'box.test', false]],
  ])('with the origins %j, for %s by %s', (origins, host, proto, expected) => {
    expect(seen(origins, host, proto)).toEqual(expected)
  })

  test.each(['a/b', 'a@b', 'a b', 'a:99999', ''])('is refused for the host %j', (host) => {
    expect(() => seen([], host)).toThrow('not a host name')
  })
})

test.each([
  ['{"event":"request","status":200}', { event: 'request', status: 200 }],
  ['{not json\n"event":"forged"}', { event: 'output', message: '{not json\n"event":"forged"}' }],
  ['\x1b[31mred\x1b[0m', { event: 'output', message: 'red' }],
])('%j is logged as one line of JSON', (text, members) => {
  const line = jsonLine(text, 'info', new Date(0))
  expect([line.includes('\n'), JSON.parse(line)]).toEqual([
    false,
    { time: '1970-01-01T00:00:00.000Z', level: 'info', ...members },
  ])
})

test('work that must be alone waits for what is under way, and what comes later waits for it', async () => {
  const [underWay, first, done] = [new UnderWay(), Promise.withResolvers(), []]
  const all = [
    underWay.run(() => first.promise.then(() => done.push('earlier'))),
    underWay.alone(60_000, async () => done.push('alone')),
    underWay.run(async () => done.push('later')),
  ]
  first.resolve()
  await Promise.all(all)
  expect(done).toEqual(['earlier', 'alone', 'later'])
})
