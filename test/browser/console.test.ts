import { expect, test } from 'vitest'
import { faultsOnEachPage, signedIn, useBrowser } from '../support/browser.ts'
import { times } from '../support/http.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const newPage = useBrowser()

const open = async (path, options, username = 'operator') => signedIn(await newPage(options), stack, username, path)
const ROUTE = '- id: hello\n  uri: lb://merchant\n  predicates: [Path=/hello/**]\n  filters: [StripPrefix=1]\n'
const statuses = async (count) =>
  new Set((await times(count, () => stack.call('GET', '/hello/health'))).map(({ status }) => status))

test('an operator adds a route and a rule, sees the blocks, and rolls back', async () => {
  const page = await open('/_admin/')
  await page.follow('Routes')
  await page.follow('New route set')
  await page.send('Continue', { Name: 'mine' })
  await page.send('Review changes', { Content: ROUTE.replace('Path', 'Pth') })
  expect(await page.row('Line 3').first().innerText()).toContain('Pth=/hello/**')
  await page.send('Review changes', { Content: ROUTE })
  await page.getByText('+- id: hello').waitFor()
  await page.send('Publish')
  await page.follow('Explain')
  await page.send('Explain', { 'Path or address': '/hello/health' })
  expect(await page.row('Chosen').innerText()).toContain('hello')

  await page.follow('Applications')
  expect(await statuses(20)).toEqual(new Set([200]))
  await page.row('hello').getByRole('link', { name: 'Add rule' }).click()
  await page.follow('+ Flow rule')
  await page.send('Publish', { Limit: '-1' })
  await page.getByText('Must be at least 0').waitFor()
  await page.send('Publish', { Limit: '1000' })
  await page.follow('hello')
  await page.send('What if?', { Limit: '0' })
  await page.getByText('would have blocked 20 of the last 20 calls').waitFor()
  await page.send('Publish')

  await page.follow('Applications')
  expect(await statuses(7)).toEqual(new Set([429]))
  await page.getByText('7 blocked by flow rule').waitFor()
  expect(await page.getByRole('img', { name: 'Calls a second' }).locator('rect.layer-1').count()).toBeGreaterThan(0)
  await page.follow('Rules')
  await page.follow('JSON and history')
  await page.follow('Version 1')
  await page.send('Roll back to this version')
  expect([await statuses(7), page.complaints]).toEqual([new Set([200]), []])
})

test('a breaker is forced open and released, and the second of two editors gets a conflict', async () => {
  const path = '/_admin/apps/gateway/breaker?resource=hello'
  const [first, second] = [await open(path), await open(path)]
  await first.getByLabel('State').selectOption('open')
  await first.send('Apply')
  await second.send('Apply')
  expect([await second.getByRole('alert').innerText(), await statuses(2)]).toEqual([
    expect.stringContaining('has changed since'),
    new Set([503]),
  ])
  await second.goto(stack.url + path)
  await second.getByLabel('State').selectOption('')
  await second.send('Apply')
  expect(await statuses(2)).toEqual(new Set([200]))
})

test('each kind of rule is published from its form, and saved again unchanged', async () => {
  const page = await open('/_admin/')
  const forms = {
    degrade: {},
    'param-flow': { Limit: '5', Exceptions: 'int 9 42' },
    authority: { Origins: 'a,b' },
    system: { 'Calls a second': '9000' },
    'gw-flow': { Limit: '5' },
    'gw-api-group': { Name: 'all', Paths: 'regex /x/.*' },
  }
  for (const [type, fields] of Object.entries(forms)) {
    const rules = async () => (await stack.admin('GET', `/api/rules/other/${type}`)).json.rules
    await page.goto(`${stack.url}/_admin/apps/other/rules/${type}/new?resource=r`)
    await page.send('Publish', fields)
    const published = await rules()
    await page.goto(`${stack.url}/_admin/apps/other/rules/${type}/0`)
    await page.send('Publish')
    expect([type, published.length, await rules(), page.url()]).toEqual([
      type,
      1,
      published,
      expect.stringContaining('done='),
    ])
  }
})

test('tokens, clients, instances and namespaces are managed, and each change is listed', async () => {
  const { host, hostname, port } = new URL(stack.url)
  const page = await open('/_admin/tokens/new')
  await page.getByLabel('registry:write').check()
  await page.send('Create token', { Name: 'fleet' })
  await stack.call('POST', `/nacos/v1/ns/instance?serviceName=boat&ephemeral=false&ip=${hostname}&port=${port}`, {
    token: await page.getByLabel('Token').inputValue(),
  })
  await page.follow('Services')
  await page.follow(host)
  await page.getByLabel('Drain').check()
  await page.send('Save', { Weight: '2.5' })
  expect(await page.row(host).innerText()).toMatch(/2\.5\s+Drained/)

  await page.follow('OAuth clients')
  await page.follow('New client')
  await page.send('Register', { Name: 'Wiki', 'Redirect addresses': 'https://wiki.example.com/back' })
  await page.follow('OAuth clients')
  await page.follow('Wiki')
  await page.send('Save', { Name: 'Handbook' })

  await page.follow('Configs')
  const zip = await (await page.request.get(`${stack.url}/_admin/configs/export`)).body()
  await page.follow('Clone')
  await page.send('Clone', { 'To the namespace': 'staging' })
  await page.follow('Import')
  await page.getByLabel('Zip file').setInputFiles({ name: 'public.zip', mimeType: 'application/zip', buffer: zip })
  await page.getByLabel('If a config exists').selectOption('SKIP')
  await page.send('Import')
  await page.getByText(/Wrote 0, and skipped [1-9]/).waitFor()
  await page.follow('Changes')
  expect(await page.getByRole('table').innerText()).toMatch(
    /staging\/.*Client changed.*Client registered.*Instance changed.*Token created.*GATEWAY_ROUTES\/mine/s,
  )
})

test("it is closed to an owner, to another origin's forms, and its cookie opens no API", async () => {
  const [owner, operator] = [await open('/shop', {}, 'owner'), await open('/_admin/')]
  for (const path of ['/_admin/', '/_admin/clients', '/_admin/explain?url=/'])
    expect((await owner.goto(stack.url + path)).status()).toBe(403)
  expect(
    (
      await operator.request.post(`${stack.url}/_admin/tokens/new`, {
        form: { name: 'x', scopes: 'admin:write' },
        headers: { origin: 'http://127.0.0.1:1' },
      })
    ).status(),
  ).toBe(403)
  expect((await operator.goto(`${stack.url}/_admin/sentinel/gateway/setSwitch?value=false`)).status()).toBe(401)
})

test("each kind of the operator's pages fits a phone, and has no serious axe finding", {
  timeout: 180_000,
}, async () => {
  expect(await faultsOnEachPage(await open('/_admin/', { viewport: { width: 360, height: 740 } }))).toEqual([])
})

test('an operator sets a secret, gives a partner a key, sees its usage and revokes it', async () => {
  const page = await open('/_admin/')
  await page.follow('Variables')
  await page.follow('New variable')
  await page.getByLabel('Secret').check()
  await page.send('Save', { Name: 'partner.key', Value: 'hunter2' })
  expect([await page.row('PARTNER_KEY').innerText(), await page.content()]).toEqual([
    expect.stringContaining('Secret'),
    expect.not.stringContaining('hunter2'),
  ])

  await stack.publish(['routes/feed', '- {uri: no://op, predicates: [Path=/feed], filters: [ApiKey]}'])
  await page.follow('Consumers')
  await page.follow('New consumer')
  await page.send('Create consumer', { Name: 'acme', Quota: '2' })
  const headers = { 'x-api-key': await page.getByLabel('API key').inputValue() }
  const statusOf = async () => (await stack.call('GET', '/feed', { headers })).status
  expect([await statusOf(), await statusOf(), await statusOf()]).toEqual([200, 200, 429])

  await page.follow('Consumers')
  const usage = () => page.reload().then(() => page.row('acme').innerText())
  await expect.poll(usage, { timeout: 15_000 }).toMatch(/2 per day\s+2\s+1/)
  await page.follow('acme')
  await page.follow('Revoke')
  await page.send('Revoke')
  expect([await statusOf(), page.complaints]).toEqual([401, []])
})
