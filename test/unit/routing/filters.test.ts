import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { editable } from '#shared/routing/exchange.ts'
import { stripPrefix } from '#shared/routing/filters/path.ts'

test('StripPrefix drops that many segments, and all empty ones', async () => {
  const paths = fc.array(fc.constantFrom('', 'a', 'b;c', '%2F'), { minLength: 1, maxLength: 6 })
  const strips = fc.property(paths, fc.nat(7), (segments, parts) => {
    const outgoing = { path: `/${segments.join('/')}` }
    stripPrefix.build({ parts })({ outgoing }, () => {})
    const kept = segments.filter(Boolean).slice(parts)
    expect(outgoing.path).toBe(`/${kept.join('/')}${kept.length > 0 && segments.at(-1) === '' ? '/' : ''}`)
  })
  await fc.assert(strips, { seed: 1, numRuns: 2000 })
})

test("a filter's redirect can be given headers, and its other answers are not copied", () => {
  const redirect = editable(Response.redirect('https://shop.example/', 302))
  redirect.headers.set('x-request-id', '1')
  expect([redirect.status, redirect.headers.get('location')]).toEqual([302, 'https://shop.example/'])
  const own = new Response('ok')
  expect(editable(own)).toBe(own)
})
