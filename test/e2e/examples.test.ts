import { describe, expect, onTestFinished, test } from 'vitest'
import { deadAddress } from '../support/http.ts'
import { background, run } from '../support/processes.ts'
import { Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { signInFrom } from '../support/standard-clients.ts'

const stack = useStack()

// With the flag, this Node fails on a .ts file just as Node 20 does.
describe.each([
  ['runs TypeScript', []],
  ['runs no TypeScript', ['--no-experimental-strip-types']],
])('on a Node that %s', (_, flags) => {
  async function start(example, ready, more) {
    const env = { BREAKWATER_URL: stack.url, BREAKWATER_TOKEN: stack.secrets.adminToken, ...more }
    const program = await background(process.execPath, [...flags, `examples/${example}`], ready, { env })
    onTestFinished(program.stop)
    return program
  }

  test('the example application signs a user in', async () => {
    const url = await deadAddress()
    await start('sso-app', /Open http/, { PORT: new URL(url).port })
    const visitor = new Visitor()
    const page = await signInFrom(stack, visitor, await visitor.open(`${url}/`), 'owner')
    expect(page.text).toContain('Hello, owner of Harbour Supply')
  })

  test('the example service joins, and leaves when it is stopped', async () => {
    const ports = async () => {
      const path = `/nacos/v1/ns/instance/list?serviceName=greeter&accessToken=${stack.secrets.adminToken}`
      return (await stack.call('GET', path)).json.hosts.map(({ port }) => port)
    }
    const { printed, stop } = await start('node-service', /at port \d+\n/)
    expect(await ports()).toEqual([Number(/at port (\d+)/.exec(printed)[1])])
    expect(await stop()).toBe(0)
    expect(await ports()).toEqual([])
  })

  test.each(['sso-app', 'node-service'])('%s says that it needs a token', async (example) => {
    const { code, stderr } = await run(process.execPath, [...flags, `examples/${example}`], {
      env: { BREAKWATER_URL: stack.url },
    })
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^Set BREAKWATER_TOKEN .*\n$/)])
  })
})
