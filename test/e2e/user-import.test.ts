import { pbkdf2Sync, randomBytes } from 'node:crypto'
import { beforeAll, expect, test } from 'vitest'
import { mailAfter, mailTo } from '../support/mailbox.ts'
import { invite, shopApi } from '../support/people.ts'
import { finishImport } from '../support/shop.ts'
import { accessTokens, headingOf, tryPassword, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
/** Of "Grüße 42", made by Apache's htpasswd, so by another implementation than the one that checks it. */
const BCRYPT = '$2y$06$tCJRYCFuGLQ5Mc4Se5BfB.Vvt4C1iXEy539RwjjjHFkuEcTAZ4Jnq'
const PASSWORD = 'Grüße 42'
let tokens
let owner

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'operator')
  owner = shopApi(stack, tokens.owner)
})

const signsIn = async (username, password = PASSWORD) =>
  headingOf(await tryPassword(stack, username, password)) === 'Your account'
const userNamed = async (name, api = owner) => (await api('GET', `/user?q=${name}`)).items[0]

function keycloakUser(username, algorithm, hashIterations, bytes = 64) {
  const salt = randomBytes(16)
  const key = pbkdf2Sync(PASSWORD, salt, Math.min(hashIterations, 27_500), bytes, algorithm.split('-')[1] ?? 'sha1')
  const credential = {
    type: 'password',
    secretData: JSON.stringify({
      value: key.toString('base64'),
      salt: salt.toString('base64'),
      additionalParameters: {},
    }),
    credentialData: JSON.stringify({ hashIterations, algorithm, additionalParameters: {} }),
  }
  const realmRoles = ['default-roles-shop', 'clerk']
  return {
    username,
    enabled: true,
    email: `${username}@example.com`,
    emailVerified: true,
    realmRoles,
    credentials: [credential],
  }
}

test("a sheet's users keep their bcrypt passwords, which become scrypt at the first sign-in", async () => {
  const file = [
    'User name;Password;Enabled;Authorities;Full name',
    `Plain;${BCRYPT};1;Clerk;Front Desk`,
    `spring;{bcrypt}${BCRYPT.replace('$2y', '$2a')};true;ROLE_CLERK,ROLE_STOREFRONT;`,
    `left;${BCRYPT};0;;`,
  ].join('\r\n')
  const preview = await owner('POST', '/user/import', file)
  expect(preview).toMatchObject({ rows: 3, rejected: 0, withoutPassword: [] })
  expect([JSON.stringify(preview).includes(BCRYPT.slice(7)), await userNamed('plain')]).toEqual([false, undefined])
  expect(await finishImport(owner, 'user', preview)).toMatchObject({ created: 3, skipped: 0 })
  const [plain, spring] = [await userNamed('plain'), await userNamed('spring')]
  expect([plain.name, spring.roleIds.sort()]).toEqual(['Front Desk', ['clerk', 'storefront']])

  expect([
    await signsIn('plain', 'wrong'),
    await signsIn('plain'),
    await signsIn('spring'),
    await signsIn('left'),
  ]).toEqual([false, true, true, false])
  expect(
    await stack.query('sso', 'select substr(password_hash, 1, 7) as kind from credentials where user_id = ?', plain.id),
  ).toEqual([{ kind: 'scrypt$' }])
  await expect
    .poll(() => stack.query('merchant', 'select 1 from imported_passwords where user_id = ?', plain.id))
    .toEqual([])
  expect(await signsIn('plain')).toBe(true)
  expect((await owner('GET', '/audit?q=user.imported')).items).toHaveLength(3)
})

test("a Keycloak export's users keep what can be checked, and the rest are named and invited", async () => {
  const users = [
    keycloakUser('sha1', 'pbkdf2', 20_000),
    keycloakUser('sha256', 'pbkdf2-sha256', 27_500, 32),
    keycloakUser('sha512', 'pbkdf2-sha512', 27_500),
    keycloakUser('costly', 'pbkdf2-sha512', 210_000),
    keycloakUser('argon', 'argon2', 5),
    { username: 'service-account-app', serviceAccountClientId: 'app' },
  ]
  const operator = shopApi(stack, tokens.operator)
  const preview = await operator('POST', '/user/import?merchantId=demo-tea', { realm: 'shop', users })
  expect(preview.withoutPassword).toEqual([
    { usernames: ['costly'], isInvited: true, reason: expect.stringContaining('100,000 iterations') },
    { usernames: ['argon'], isInvited: true, reason: expect.stringContaining('Argon2') },
  ])
  const { link } = await mailAfter(stack, 'argon@example.com', () => finishImport(operator, 'user', preview))
  expect(await userNamed('sha256', operator)).toMatchObject({
    merchantId: 'demo-tea',
    emailVerified: true,
    roleIds: ['clerk'],
  })
  const results = []
  for (const name of ['sha1', 'sha256', 'sha512', 'costly']) results.push(await signsIn(name))
  expect([results, await mailTo(stack, 'sha1@example.com')]).toEqual([[true, true, true, false], []])

  const visitor = new Visitor()
  await visitor.submit(await visitor.open(link), { password: 'chosen after the move' })
  expect(await signsIn('argon', 'chosen after the move')).toBe(true)
})

test('a new password replaces an imported one that was never used', async () => {
  await finishImport(owner, 'user', await owner('POST', '/user/import', [{ username: 'reset', password: BCRYPT }]))
  const { url } = await owner('POST', `/user/${(await userNamed('reset')).id}/link`)
  const visitor = new Visitor()
  await visitor.submit(await visitor.open(url), { password: 'chosen after the move' })
  expect(await signsIn('reset')).toBe(false)
})

test('an import changes nobody who exists, even if they came after the preview', async () => {
  const rows = ['rival', 'late', 'LATE'].map((username) => ({ username, password: BCRYPT, roles: ['owner'] }))
  const preview = await owner('POST', '/user/import', rows)
  expect(preview.errors).toEqual([
    { row: 1, field: 'username', message: 'Someone already has the name rival' },
    { row: 3, field: 'username', message: 'late is in row 2 too' },
  ])
  await owner('POST', '/user', { username: 'late' })
  expect(await finishImport(owner, 'user', preview)).toMatchObject({ created: 0, skipped: 1 })
  expect([(await userNamed('late')).roleIds, await signsIn('late')]).toEqual([[], false])
})

test('an import gives no more than its maker has, when it is previewed and when it is run', async () => {
  const role = await owner('POST', '/role', { name: 'People', resourceIds: ['user:read', 'user:write'] })
  const packer = await owner('POST', '/role', { name: 'Packer' })
  await invite(stack, tokens.owner, { username: 'people', roleIds: [role.id] })
  const { people: token } = await accessTokens(stack, 'people')
  const file = 'username,roles,email,verified\na,Owner\nb,Operator\nc,packer,ceo@example.com,yes'
  const preview = await shopApi(stack, token)('POST', '/user/import?merchantId=demo-tea', file)
  expect(preview).toMatchObject({
    merchantId: 'demo-harbour',
    errors: [
      { message: expect.stringContaining('You cannot give') },
      { message: expect.stringContaining('no role Operator') },
    ],
    notes: ['Addresses that must be verified again: 1.'],
  })
  const run = async (path, by) =>
    (await stack.call('POST', `/api/${path}/import/${preview.id}/run`, { token: by })).status
  await owner('PATCH', `/role/${packer.id}`, { resourceIds: ['order:refund'] })
  expect([await run('user', token), await run('user', tokens.owner), await run('product', tokens.owner)]).toEqual([
    409, 404, 404,
  ])
})

test('an operator who lacks that role cannot mark an address as verified', async () => {
  const role = await shopApi(stack, tokens.operator)('POST', '/role', {
    name: 'Helpdesk',
    audience: 'platform',
    resourceIds: ['user:read', 'user:write'],
  })
  await invite(stack, tokens.operator, { username: 'helpdesk', roleIds: [role.id] })
  const helpdesk = shopApi(stack, (await accessTokens(stack, 'helpdesk')).helpdesk)
  const file = [{ username: 'planted', email: 'admin@example.com', emailVerified: true }]
  await finishImport(helpdesk, 'user', await helpdesk('POST', '/user/import?invite=false', file))
  expect((await userNamed('planted', helpdesk)).emailVerified).toBe(false)
})

test('a file of 5,000 users is imported, one more is refused, and a preview is forgotten after a day', async () => {
  const file = (count) =>
    `username,roles,password\n${Array.from({ length: count }, (_, n) => `bulk-${n},clerk,${BCRYPT}`).join('\n')}`
  const refusal = await stack.call('POST', '/api/user/import', { token: tokens.owner, body: file(5001) })
  expect(refusal.json.detail).toContain('5,000 users')
  const [used, unused] = [await owner('POST', '/user/import', file(5000)), await owner('POST', '/user/import', file(1))]
  expect((await finishImport(owner, 'user', used)).created).toBe(5000)
  expect(await signsIn('bulk-4999')).toBe(true)

  const held = () => stack.query('merchant', 'select position from import_chunks where import_id = ?', unused.id)
  const cronIn = async (hours) =>
    (await stack.miniflare.getWorker('breakwater-merchant')).scheduled({
      scheduledTime: new Date(Date.now() + hours * 3_600_000),
    })
  expect([await cronIn(23).then(held), await cronIn(25).then(held)]).toEqual([[{ position: 0 }], []])
})
