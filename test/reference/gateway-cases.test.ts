import { expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { describeReference, referenceJson } from '../support/reference.ts'
import { routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

function decoded(address) {
  const [path, query] = address.split('?')
  return [decodeURIComponent(path), [...new URLSearchParams(query)].sort()]
}

function expectHeaders(lines, { headers, absentHeaders }) {
  for (const [name, value] of Object.entries(headers)) {
    // To HTTP, several lines mean the same as one with commas. workerd joins those of the headers that it knows.
    const view = (all) => (name === 'Set-Cookie' ? all : all?.join(', '))
    expect([name, view(lines[name.toLowerCase()])]).toEqual([name, view([value].flat())])
  }
  expect(absentHeaders.filter((name) => name.toLowerCase() in lines)).toEqual([])
}

describeReference("cases from Spring Cloud Gateway's tests and docs", () => {
  const upstream = useUpstream()
  const stack = useStack()

  test.each(referenceJson('gateway-cases.json'))(
    '$name',
    async ({ route, request, upstream: answer = {}, expect: expected }) => {
      await stack.publish(['routes/case', routeFile([{ id: 'case', uri: upstream.url, ...route }])])
      upstream.reset()
      upstream.handler = (_request, response) => response.writeHead(answer.status ?? 200, answer.headers).end()
      // Node refuses to announce a trailer on a request that is not chunked.
      const headers = { ...request.headers, ...(request.headers.trailer && { 'transfer-encoding': 'chunked' }) }
      const length = Number(request.headers['Content-Length'])
      const response = await stack.call(request.method, request.url, {
        headers,
        body: length ? 'x'.repeat(length) : undefined,
      })

      expect(response.status !== 404, response.text).toBe(expected.matched)
      if (expected.forwarded) {
        const view = expected.forwarded.urlCompare === 'decoded' ? decoded : String
        expect(view(upstream.last.url)).toEqual(view(expected.forwarded.url))
        expectHeaders(upstream.last.lines, expected.forwarded)
      }
      if (expected.response) {
        expect(response.status).toBe(expected.response.status)
        expectHeaders(response.lines, expected.response)
      } else expect(upstream.received).toHaveLength(Number(expected.matched))
    },
  )
})
