import { X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:tls'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { call, deadAddress, useUpstream } from '../support/http.ts'
import { codeBlocksOf, readPage } from '../support/manual.ts'
import { route } from '../support/routes.ts'
import { Server, useScratch } from '../support/server.ts'
import { Visitor } from '../support/sign-in.ts'
import { makeCertificate, startNginx, TLS_HOST } from '../support/tls.ts'

const HSTS = 'strict-transport-security'

const scratch = useScratch()
const upstream = useUpstream()
const [cert, key] = [scratch('fullchain.pem'), scratch('privkey.pem')]
const freePort = async () => new URL(await deadAddress()).port
const manual = (language) =>
  codeBlocksOf(readPage('docs/self-hosting.md')).find((block) => block.language === language).code

beforeAll(() => makeCertificate(cert, key))

/** What holds however https is served. `site` gets its `server`, and its `secure` and `plain` origins, when it starts. */
function servesHttps(site) {
  test('the link, the cookies and the issuer use the public address', async () => {
    const [{ url }] = site.server.logged('setup_link')
    const operator = new Visitor()
    const page = await operator.open(url)
    const home = await operator.submit(page, { password: 'correct horse battery' }, { origin: site.secure })
    expect([home.status, home.url]).toEqual([200, `${site.secure}/shop/merchants`])
    expect([...operator.cookies.keys()].filter((name) => !name.startsWith('__Host-'))).toEqual([])
    const discovery = await call('GET', `${site.secure}/sso/.well-known/openid-configuration`)
    expect(discovery.json.issuer).toBe(`${site.secure}/sso`)
  })

  test.each(['/sso/account', '/shop/orders?page=2', '/api/order', '/_admin/', '/_admin/api/routes'])(
    '%s redirects to https, which sends HSTS',
    async (path) => {
      const [plain, secure] = [await call('GET', site.plain + path), await call('GET', site.secure + path)]
      expect([plain.status, plain.headers.location, plain.headers[HSTS]]).toEqual([308, site.secure + path, undefined])
      expect(secure.headers[HSTS]).toBe('max-age=31536000')
    },
  )

  test("the health check and a user's route are left alone, and the upstream is told the scheme", async () => {
    for (const origin of [site.plain, site.secure]) {
      for (const path of ['/_admin/health', '/up']) {
        const { status, headers } = await call('GET', origin + path)
        expect([status, headers[HSTS]]).toEqual([200, undefined])
      }
      expect(`${upstream.last.headers['x-forwarded-proto']}:`).toBe(new URL(origin).protocol)
    }
  })

  test('a client cannot choose its address', async () => {
    const headers = { 'x-forwarded-for': '203.0.113.9', 'cf-connecting-ip': '203.0.113.9' }
    await call('GET', `${site.secure}/up`, { from: '127.0.0.3', headers })
    expect(upstream.last.headers['x-forwarded-for']).toBe('127.0.0.3')
  })

  test('a large upload and a WebSocket get through', async () => {
    await call('POST', `${site.secure}/up`, { body: 'a'.repeat(17_000_000) })
    expect(upstream.last.body.length).toBe(17_000_000)
    const sockets = new WebSocketServer({ server: upstream.server }).on('connection', (each) => each.close(4001))
    const { port, host } = new URL(site.secure)
    const socket = new WebSocket(`wss://127.0.0.1:${port}/up`, { servername: TLS_HOST, headers: { host } })
    expect((await once(socket, 'close'))[0]).toBe(4001)
    sockets.close()
  })
}

describe("behind nginx, with the manual's config and the options of its systemd unit", () => {
  const site = {}
  let stopNginx

  beforeAll(async () => {
    const [plain, secure] = [await freePort(), await freePort()]
    Object.assign(site, { plain: `http://${TLS_HOST}:${plain}`, secure: `https://${TLS_HOST}:${secure}` })
    const args = /--origin.*/.exec(manual('ini'))[0].replace('https://gateway.example.com', site.secure).split(' ')
    site.server = new Server({ dataDir: scratch('behind'), args })
    await site.server.start()
    await site.server.publishRoutes([route('up', upstream.url)])
    const config = manual('nginx')
      .replace('127.0.0.1:8787', new URL(site.server.url).host)
      .replace('listen 80', `listen 127.0.0.1:${plain}`)
      .replace('listen 443', `listen 127.0.0.1:${secure}`)
      .replaceAll('/etc/ssl/gateway', scratch())
    stopNginx = await startNginx(scratch(), config, `${site.secure}/_admin/health`)
  })
  afterAll(() => Promise.all([stopNginx?.(), site.server.kill()]))

  servesHttps(site)

  test('a call straight to the port is served, and its Host gets into no issuer', async () => {
    const { status, headers } = await site.server.admin('GET', '/api/routes')
    expect([status, headers[HSTS]]).toEqual([200, undefined])
    const discovery = await site.server.call('GET', '/sso/.well-known/openid-configuration', {
      headers: { host: 'elsewhere.test' },
    })
    expect(discovery.json.issuer).toBe(`${site.secure}/sso`)
  })
})

describe('with a certificate of its own', () => {
  const site = {}

  beforeAll(async () => {
    const port = await freePort()
    Object.assign(site, { plain: `http://${TLS_HOST}:${port}`, secure: `https://${TLS_HOST}:${port}` })
    const args = ['--origin', site.secure, '--tls-cert', cert, '--tls-key', key]
    site.server = new Server({ dataDir: scratch('own'), url: `http://127.0.0.1:${port}`, args })
    await site.server.start()
    site.server.url = site.secure
    await site.server.publishRoutes([route('up', upstream.url)])
  })
  afterAll(() => site.server.kill())

  servesHttps(site)

  test('SIGHUP takes up a renewed certificate, and keeps it if the next is damaged', async () => {
    makeCertificate(cert, key)
    const { fingerprint } = new X509Certificate(readFileSync(cert))
    for (const event of ['certificate_renewed', 'certificate_not_renewed']) {
      process.kill(site.server.pid, 'SIGHUP')
      await expect.poll(() => site.server.logged(event)).toHaveLength(1)
      const socket = connect({ host: '127.0.0.1', port: new URL(site.secure).port, servername: TLS_HOST })
      await once(socket, 'secureConnect')
      expect(socket.getPeerCertificate().fingerprint).toBe(fingerprint)
      socket.destroy()
      writeFileSync(key, '')
    }
  })
})
