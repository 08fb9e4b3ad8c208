import { Log } from 'miniflare'
import { beforeAll, describe, expect, test } from 'vitest'
import { countBy, statusesOf, times } from '../support/http.ts'
import { mailAfter, mailTo, untilOutboxIsDone } from '../support/mailbox.ts'
import { invite, shopApi } from '../support/people.ts'
import { accessTokens, appFrom, headingOf, runSsoCron, textOf, tryPassword, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const NEW_PASSWORD = 'a password of my own'

async function askForReset(stack, account, ip = `192.0.2.${Math.floor(Math.random() * 250)}`) {
  const visitor = new Visitor()
  return visitor.submit(await visitor.open(`${stack.url}/sso/forgot`), { account }, { 'cf-connecting-ip': ip })
}

async function choosePassword(link, password = NEW_PASSWORD, visitor = new Visitor()) {
  const form = await visitor.open(link)
  return form.status === 200 ? visitor.submit(form, { password }) : form
}

describe('with a sender', () => {
  const stack = useStack()
  let token
  let owner
  let count = 0

  beforeAll(async () => {
    token = (await accessTokens(stack, 'owner')).owner
    owner = shopApi(stack, token)
  })

  const newUser = () =>
    owner('POST', '/user', { username: `mailed-${++count}`, email: `m${count}@example.com`, roleIds: ['clerk'] })
  const invitationFor = ({ id, email }) => mailAfter(stack, email, () => owner('POST', `/user/${id}/invitation`))
  const resetFor = ({ username, email }) => mailAfter(stack, email, () => askForReset(stack, username))

  async function verifiedUser() {
    const [user, visitor] = [await newUser(), new Visitor()]
    await choosePassword((await invitationFor(user)).link, stack.secrets.demoPassword, visitor)
    return { ...user, visitor }
  }

  test('an invitation works for one of several uses, signs in, and verifies the address', async () => {
    const user = await newUser()
    const { subject, link } = await invitationFor(user)
    expect(subject).toBe('You are invited to Harbour Supply')
    expect(statusesOf(await times(3, () => choosePassword(link)))).toEqual({ 200: 1, 400: 2 })
    expect(await owner('GET', `/user/${user.id}`)).toMatchObject({ emailVerified: true })
    expect(await mailTo(stack, user.email)).toHaveLength(1)
    expect(await owner('PATCH', `/user/${user.id}`, { email: 'other@example.com', emailVerified: true })).toMatchObject(
      { emailVerified: false },
    )
  })

  test('a reset by address leaves the second step in place, and each change is announced', async () => {
    const { email, username, visitor } = await verifiedUser()
    const setup = await visitor.open(`${stack.url}/sso/account/totp`)
    const app = appFrom(setup)
    expect((await mailAfter(stack, email, () => visitor.submit(setup, { code: app.generate() }))).subject).toBe(
      'Two-step verification was set up',
    )

    const { link } = await mailAfter(stack, email, () => askForReset(stack, ` ${email.toUpperCase()} `))
    const holder = new Visitor()
    let next
    const notice = await mailAfter(stack, email, async () => {
      next = await choosePassword(link, NEW_PASSWORD, holder)
    })
    expect([notice.subject, headingOf(next), holder.cookies.has('breakwater_sso')]).toEqual([
      'Your password was changed',
      'Two-step verification',
      false,
    ])
    expect(headingOf(await visitor.open(`${stack.url}/sso/account`))).toBe('Sign in')
    expect(headingOf(await tryPassword(stack, username, NEW_PASSWORD))).toBe('Two-step verification')

    await holder.submit(next, { code: app.generate({ timestamp: Date.now() + 30_000 }) })
    const page = await holder.open(`${stack.url}/sso/account`)
    expect((await mailAfter(stack, email, () => holder.press(page, 'Turn off'))).subject).toBe(
      'Two-step verification was turned off',
    )
  })

  test.each([
    ['another is asked for', (user) => resetFor(user)],
    [
      'an hour has passed',
      ({ id }) => stack.query('sso', 'update mailed_links set expires_at = expires_at - 3600000 where user_id = ?', id),
    ],
    [
      'the password has changed',
      async ({ visitor }) =>
        visitor.submit(await visitor.open(`${stack.url}/sso/account/password`), {
          current: stack.secrets.demoPassword,
          password: NEW_PASSWORD,
        }),
    ],
    [
      'the address has changed, even back',
      async ({ id, email }) => {
        for (const each of ['between@example.com', email]) await owner('PATCH', `/user/${id}`, { email: each })
      },
    ],
  ])('a mailed link is void once %s', async (_, change) => {
    const user = await verifiedUser()
    const { link } = await resetFor(user)
    expect((await new Visitor().open(link)).status).toBe(200)
    await change(user)
    expect((await choosePassword(link)).status).toBe(400)
  })

  test('no reset goes to an address that is not verified, and the answer never tells', async () => {
    const { id, username, email } = await invite(stack, token, { email: 'unverified@example.com' })
    const answers = []
    await mailAfter(stack, 'clerk@example.com', async () => {
      for (const account of [username, email, 'nobody', 'clerk']) answers.push(await askForReset(stack, account))
    })
    expect(new Set(answers.map(({ status, text }) => status + text)).size).toBe(1)
    await untilOutboxIsDone(stack)
    expect(await mailTo(stack, email)).toEqual([])
    expect((await invitationFor({ id, email })).subject).toBe('Verify your email address')
  })

  test('an address is verified by its user alone, who may have to sign in first', async () => {
    const { id, username, email, visitor } = await invite(stack, token, { email: 'mine@example.com' })
    const page = await visitor.open(`${stack.url}/sso/account`)
    const { link } = await mailAfter(stack, email, () => visitor.press(page, 'Verify'))
    const openAs = async (name, guest = new Visitor()) => ({
      guest,
      page: await guest.submit(await guest.open(link), { username: name, password: stack.secrets.demoPassword }),
    })
    expect((await openAs('clerk')).page.status).toBe(400)
    expect((await choosePassword(link.replace('/account/verify', '/reset'))).status).toBe(400)
    const { guest, page: question } = await openAs(username)
    expect(textOf(await guest.submit(question))).toContain('Your address is verified')
    expect(await owner('GET', `/user/${id}`)).toMatchObject({ emailVerified: true })
  })

  test('a link that was passed on by hand leaves the address unverified', async () => {
    const { id } = await verifiedUser()
    await choosePassword((await owner('POST', `/user/${id}/link`)).url)
    expect((await owner('GET', `/user/${id}`)).emailVerified).toBe(false)
  })

  test('a backlog holds up neither a new message nor an old retry', async () => {
    const [waiting, retried] = [await newUser(), await newUser()]
    const queue = (name, userId, count, failures, dueAt) =>
      stack.query(
        'sso',
        `insert into outbox with recursive n(i) as (select 1 union all select i + 1 from n where i < ?)
         select ? || i, ?, ?, ? from n`,
        ...[
          count,
          name,
          JSON.stringify({ kind: 'mail', about: 'invitation', userId, origin: stack.url, queuedAt: 0 }),
          failures,
          dueAt,
        ],
      )
    await queue('backlog', 'nobody', 1000, 0, 2)
    await queue('retry', retried.id, 1, 9, 1)
    await invitationFor(waiting)
    await expect.poll(() => mailTo(stack, retried.email)).toHaveLength(1)
    await stack.query('sso', "delete from outbox where id like 'backlog%'")
  })

  test('an address gets five resets an hour, and a network can ask for 20 at once', async () => {
    const user = await verifiedUser()
    // Whichever hour it is by now, four have been sent in it.
    await resetFor(user)
    await untilOutboxIsDone(stack)
    await stack.query('sso', "update mail_counts set count = 4 where key like 'reset %' and key not like '% shop %'")
    await resetFor(user)
    await askForReset(stack, user.username)
    await expect.poll(() => stack.logs.join()).toContain(`"mail_postponed","userId":"${user.id}"`)
    expect(countBy((await mailTo(stack, user.email)).map(({ subject }) => subject))['Reset your password']).toBe(2)

    const { 200: passed, 429: refused } = statusesOf(
      await times(25, () => askForReset(stack, 'nobody', '198.51.100.1')),
    )
    // The bucket gains two on the minute.
    expect([passed >= 20 && passed <= 22, passed + refused]).toEqual([true, 25])
  })

  test("a shop's invitations past its hourly limit wait for the next hour", async () => {
    await invitationFor(await newUser())
    await stack.query('sso', "update mail_counts set count = 500 where key = 'invitation shop demo-harbour'")
    const user = await newUser()
    await owner('POST', `/user/${user.id}/invitation`)
    await expect.poll(() => stack.logs.join()).toContain(`"mail_postponed","userId":"${user.id}"`)
    await untilOutboxIsDone(stack)
    expect(await mailTo(stack, user.email)).toEqual([])
    await stack.query('sso', 'update mail_counts set hour = hour - 1')
    await stack.query('sso', 'update outbox set due_at = 0')
    await runSsoCron(stack)
    expect(await mailTo(stack, user.email)).toHaveLength(1)
  })

  test('no link is logged or stored in the clear, and only a token that may write reads them', async () => {
    const secret = new URL((await resetFor(await verifiedUser())).link).searchParams.get('token')
    const stored = await Promise.all(
      ['kept_mail', 'mailed_links', 'outbox'].map((table) => stack.query('sso', `select * from ${table}`)),
    )
    expect(JSON.stringify([stored, stack.logs])).not.toContain(secret)
    const reader = (await stack.admin('POST', '/api/tokens', { name: 'reader', scopes: ['admin:read'] })).json.token
    const statuses = [token, reader].map(async (each) => (await stack.call('GET', '/sso/mail', { token: each })).status)
    expect(await Promise.all(statuses)).toEqual([401, 403])
  })
})

describe('without a sender', () => {
  const stack = useStack({ mail: false })

  test('nothing offers mail, and a link is passed on as ever', async () => {
    const { owner: token } = await accessTokens(stack, 'owner')
    const { id, visitor } = await invite(stack, token, { email: 'staff@example.com' })
    expect(headingOf(await visitor.open(`${stack.url}/sso/account`))).toBe('Your account')
    expect((await stack.call('POST', `/api/user/${id}/invitation`, { token })).json.code).toBe('no_mail_sender')
    expect((await new Visitor().open(`${stack.url}/shop`)).text).not.toContain('/sso/forgot')
    for (const path of ['/sso/forgot', '/sso/mail'])
      expect((await stack.call('GET', path, { token: stack.secrets.adminToken })).status).toBe(404)
  })
})

describe('with the send_email binding', () => {
  const from = 'accounts@example.com'
  const printed = []
  const stack = useStack({
    runtime: { log: Object.assign(new Log(), { logWithLevel: (_, message) => printed.push(message) }) },
    arrange({ sso }) {
      Object.assign(sso.bindings, { BREAKWATER_MAIL: 'binding', BREAKWATER_MAIL_FROM: from })
      sso.email = { send_email: [{ name: 'EMAIL', allowed_sender_addresses: [from] }] }
      return []
    },
  })

  test("a reset is handed to Miniflare's copy of it", async () => {
    await askForReset(stack, 'clerk')
    await expect
      .poll(() => printed.join())
      .toMatch(/From: accounts@example.com\s+To: clerk@example.com\s+Subject: Reset your password/)
  })
})
