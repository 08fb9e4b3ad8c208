import { strToU8, zipSync } from 'fflate'
import { beforeAll, expect, test, vi } from 'vitest'
import { seededRandom } from '../../bench/edge/clock.ts'
import { mutated } from '../../bench/fuzz/mutate.ts'
import { PARSERS } from '../../bench/fuzz/parsers.ts'
import { times } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const MIB = 1024 * 1024

const stack = useStack()
let token

beforeAll(async () => {
  token = (await accessTokens(stack, 'owner')).owner
})

const FORM = { 'content-type': 'application/x-www-form-urlencoded' }
const endpoints = {
  routes: (body) => stack.admin('PUT', '/api/routes/hostile', body),
  rules: (body) => stack.admin('PUT', '/api/rules/hostile/flow', body),
  config: (body) => stack.admin('PUT', '/api/configs/public/G/hostile.yml', body),
  batch: (body) => stack.admin('POST', '/api/configs', body),
  simulation: (body) => stack.admin('POST', '/api/simulate', body),
  order: (body) => stack.call('POST', '/api/order', { token, body, headers: { 'content-type': 'application/json' } }),
  csv: (body) => stack.call('POST', '/api/product/import', { token, body }),
  client: (body) => stack.call('POST', '/sso/register', { token: stack.secrets.adminToken, body }),
  token: (body) => stack.call('POST', '/sso/token', { body, headers: FORM }),
  listener: (text) =>
    nacos(
      stack,
      'POST',
      '/cs/configs/listener',
      {},
      { body: `${new URLSearchParams({ 'Listening-Configs': text })}`, headers: FORM },
    ),
  async zip(bytes) {
    const form = new FormData()
    form.set('file', new File([bytes], 'configs.zip'))
    const encoded = new Response(form)
    const options = { headers: { 'content-type': encoded.headers.get('content-type') }, body: await encoded.bytes() }
    return nacos(stack, 'POST', '/cs/configs', { import: 'true' }, options)
  },
}

const aliasBomb = `a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n${Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(10).fill(`*a${n}`)}]\n`).join('')}`
const placeholderBomb = `p0: xxxxxxxxxx\n${Array.from({ length: 14 }, (_, n) => `p${n + 1}: "${`\${p${n}}`.repeat(10)}"\n`).join('')}routes: [{uri: "http://\${p14}"}]`

/** Its entry says that it holds 1,000 bytes. */
function lyingZip() {
  const zip = Buffer.from(zipSync({ 'G/a': new Uint8Array(64 * MIB) }))
  zip.writeUInt32LE(1000, 22)
  zip.writeUInt32LE(1000, zip.lastIndexOf('PK\x01\x02') + 24)
  return zip
}

test.each(Object.keys(endpoints))('20 MiB sent as a %s is refused for its size', async (endpoint) => {
  // A worker reads on for 250 ms and then closes, so on a busy machine the client can miss the answer and must try again.
  const { status, text } = await vi.waitFor(() => endpoints[endpoint]('a'.repeat(20 * MIB)), { timeout: 45_000 })
  expect([status >= 400 && status < 500, text]).toEqual([
    true,
    expect.stringMatching(/larger than the limit of \d+ bytes/),
  ])
})

test.each(['routes', 'rules', 'config', 'batch', 'simulation', 'order', 'client'])(
  '30,000 levels in a %s are refused',
  async (endpoint) => {
    const { status, text } = await endpoints[endpoint]('['.repeat(30_000) + ']'.repeat(30_000))
    expect([status >= 400 && status < 500, text]).toEqual([true, expect.stringContaining('Nested more than 32')])
  },
)

test.each([
  ['routes', 'aliases', () => aliasBomb, /200,000|200000/],
  ['config', 'aliases', () => aliasBomb, /200,000|200000/],
  ['routes', 'an alias inside itself', () => 'a: &a {<<: *a}', /Nested more than 32/],
  ['routes', 'placeholders', () => placeholderBomb, /16,384|16384/],
  [
    'routes',
    'a repeated repeat',
    () => 'routes: [{uri: "http://a", filters: ["RewritePath=((a{999}){999}){999}, /"]}]',
    /RewritePath/,
  ],
  ['zip', 'an entry of 64 MiB', () => zipSync({ 'G/a': new Uint8Array(64 * MIB) }), /larger than/],
  ['zip', 'an entry that lies about its size', lyingZip, /not the size/],
  ['zip', 'aliases in its metadata', () => zipSync({ '.metadata.yml': strToU8(aliasBomb) }), /200,000|200000/],
  [
    'zip',
    '20,000 entries',
    () => zipSync(Object.fromEntries(Array.from({ length: 20_000 }, (_, n) => [`G/${n}`, new Uint8Array()]))),
    /more than 1500 entries/,
  ],
])('a %s that would swell through %s is refused', async (endpoint, _, make, cause) => {
  const { status, text } = await endpoints[endpoint](make())
  // Nacos reports a failed import as a 200.
  expect([status, text]).toEqual([endpoint === 'zip' ? 200 : 422, expect.stringMatching(cause)])
})

test.each([
  ['route files in YAML', 'routes'],
  ['route files in properties', 'routes'],
  ['rules', 'rules'],
  ['Nacos listeners', 'listener'],
  ['CSV', 'csv'],
  ['zip', 'zip'],
])('damaged %s never get a 5xx', async (parser, endpoint) => {
  const random = seededRandom(5)
  const send = async () => {
    const input = mutated(PARSERS[parser], random)
    const { status } = await endpoints[endpoint](
      ['csv', 'zip'].includes(endpoint) ? Buffer.from(input, 'latin1') : input,
    )
    expect(status, JSON.stringify(input)).toBeLessThan(500)
  }
  // Nacos's API holds each refusal back for a moment, and those moments can pass together.
  if (endpoint === 'listener') await times(60, send)
  else for (let run = 0; run < 60; run++) await send()
})
