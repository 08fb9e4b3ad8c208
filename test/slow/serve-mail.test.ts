import { once } from 'node:events'
import { buffer } from 'node:stream/consumers'
import PostalMime from 'postal-mime'
import { SMTPServer } from 'smtp-server'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { smtpRelayOf } from '../../cli/serve/smtp.ts'
import { deadAddress } from '../support/http.ts'
import { Server, useScratch } from '../support/server.ts'
import { Visitor } from '../support/sign-in.ts'

const PASSWORD = 'p@ss/word+1'
const OPTIONS = { mailFrom: 'accounts@example.com', origin: ['https://example.com'] }

const scratch = useScratch()
const received = []
let refusals = 0
const smtp = new SMTPServer({
  disabledCommands: ['STARTTLS'],
  allowInsecureAuth: true,
  disableReverseLookup: true,
  onAuth: ({ username, password }, _, done) =>
    done(password === PASSWORD ? null : new Error('Wrong'), { user: username }),
  async onData(stream, { envelope }, done) {
    const mail = await PostalMime.parse(await buffer(stream))
    if (refusals-- > 0) return done(Object.assign(new Error('Greylisted'), { responseCode: 451 }))
    received.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address) })
    done()
  },
})
afterAll(() => smtp.close())

test('serve sends by SMTP, tries again when it is refused, and links to its own origin whatever the Host', async () => {
  await once(smtp.listen(0, '127.0.0.1'), 'listening')
  const url = await deadAddress()
  const server = new Server({ dataDir: scratch('data'), url, args: ['--origin', url, '--mail-from', OPTIONS.mailFrom] })
  server.env.BREAKWATER_SMTP_URL = `smtp://relay:${encodeURIComponent(PASSWORD)}@127.0.0.1:${smtp.server.address().port}`
  onTestFinished(() => server.kill())
  await server.start()
  const operator = new Visitor()
  await operator.submit(await operator.open(server.logged('setup_link')[0].url), { password: 'correct horse battery' })
  const post = async (path, body) => server.call('POST', `/api${path}`, { body, headers: { cookie: operator.cookie } })
  const merchantId = (await post('/merchant', { name: '宇治茶舗' })).json.id
  const { id } = (await post('/user', { username: 'counter', email: 'counter@example.com', merchantId })).json

  refusals = 1
  await post(`/user/${id}/invitation`)
  await expect
    .poll(() => server.logged('mail_undelivered'))
    .toMatchObject([{ error: expect.stringContaining('451 Greylisted') }])
  // Any change to a user has the outbox read, which spares this test the wait for the cron trigger.
  await expect.poll(() => post('/user/first-operator/link').then(() => received)).toHaveLength(1)
  expect(received[0]).toMatchObject({
    from: { address: OPTIONS.mailFrom },
    recipients: ['counter@example.com'],
    subject: 'You are invited to 宇治茶舗',
  })

  const user = new Visitor()
  const link = /^http\S+$/m.exec(received[0].text)[0]
  expect((await user.submit(await user.open(link), { password: 'a password of my own' })).status).toBe(200)
  await user.submit(await user.open(`${url}/sso/forgot`), { account: 'counter' }, { host: 'elsewhere.test' })
  await expect.poll(() => received[1]?.text).toContain(`\n${url}/sso/reset?token=`)
  for (const secret of [link.split('=')[1], 'word'])
    expect(server.output.text.replace(/password/g, '')).not.toContain(secret)
  expect((await server.call('GET', '/sso/mail', { token: server.secrets.adminToken })).status).toBe(404)
}, 180_000)

test.each([
  [{ ...OPTIONS, mailFrom: undefined }, 'smtp://localhost', 'go together'],
  [OPTIONS, undefined, 'go together'],
  [{ ...OPTIONS, origin: undefined }, 'smtp://localhost', 'needs --origin'],
  [{ ...OPTIONS, mailFrom: 'accounts' }, 'smtp://localhost', 'Must be an address'],
  [OPTIONS, 'smtp://relay:se/cret@localhost', /^(?!.*cret).*Percent-encode/],
])('%j with %s is refused', (options, BREAKWATER_SMTP_URL, message) => {
  expect(() => smtpRelayOf(options, { BREAKWATER_SMTP_URL })).toThrow(message)
})
