// No spelling of a path gets past authentication or into a reserved prefix.
import { beforeAll, beforeEach, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack()
const get = (path, options) => stack.call('GET', path, options)

beforeAll(async () => {
  const routes = [
    route('plain', upstream.url),
    { id: 'private', uri: upstream.url, predicates: ['Path=/area/private/**'], filters: ['Authenticate'] },
    route('area', upstream.url),
    {
      id: 'glued',
      uri: upstream.url,
      predicates: ['Path=/glued*/**'],
      filters: ['RewritePath=/glued(.*), /public/$1'],
    },
  ]
  await stack.publish(['routes/test', routeFile(routes)])
})
beforeEach(() => upstream.reset())

test.each([
  '/area/private/x',
  '/area/%70rivate/x',
  '/area/private;a=b/x',
  '/area;a/private/x',
  '/area//private/x',
  '/area/private%2Fx',
  '/area/%2Fprivate/x',
  '/area/private%252Fx',
  '/area/private%5Cx',
  '/area/private%3B/x',
  '/area/%2570rivate/x',
  '/area/./private/x',
  '/area/a/../private/x',
  '/area/a/%2e%2E/private/x',
  '/area/a/..;/private/x',
  '/area/a%2F..%2Fprivate/x',
  '/area/;/private/x',
  '/plain/../_admin/api/routes',
  '/sso/../_admin/api/routes',
  '/%5Fadmin/api/routes',
  '/_admin;x/api/routes',
  '/glued../secret',
])('%s is refused', async (path) => {
  expect((await get(path)).status).toBeOneOf([400, 401, 404])
  expect(upstream.received).toEqual([])
})

test('the same characters pass where they are not ambiguous', async () => {
  for (const path of ['/area/group%2Fproject', '/area//x', '/area/x;jsessionid=1', '/area/..x/y..'])
    expect((await get(path)).json.url).toBe(path)
})
