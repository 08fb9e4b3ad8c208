import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { onTestFinished } from 'vitest'
import { Upstream } from './http.ts'

/** An identity provider on loopback, with discovery and keys that can be rotated. It stops with the test. */
export async function startProvider({
  path = '/realms/shop',
  alg = 'RS256',
  now = Date.now,
  publish = (jwk) => jwk,
} = {}) {
  const server = await new Upstream().start()
  onTestFinished(() => server.stop())
  const provider = {
    issuer: server.url + path,
    jwksUri: `${server.url}/keys`,
    keys: [],
    isDown: false,
    get keyFetches() {
      return server.received.filter(({ url }) => url === '/keys').length
    },
    get calls() {
      return server.received.length
    },
    async newKey() {
      const { privateKey, publicKey } = await generateKeyPair(alg)
      const kid = crypto.randomUUID()
      return { kid, privateKey, publicKey, jwk: publish({ ...(await exportJWK(publicKey)), kid, alg, use: 'sig' }) }
    },
    sign(claims = {}, { key = provider.keys.at(-1), header } = {}) {
      const exp = Math.floor(now() / 1000) + 3600
      return new SignJWT({ iss: provider.issuer, sub: 'u-1', exp, ...claims })
        .setProtectedHeader({ ...header, alg, kid: key.kid })
        .sign(key.privateKey)
    },
  }
  provider.keys.push(await provider.newKey())
  server.handler = ({ url }, response) => {
    const document = {
      [`${path.replace(/\/$/, '')}/.well-known/openid-configuration`]: {
        issuer: provider.issuer,
        jwks_uri: provider.jwksUri,
      },
      '/keys': { keys: provider.keys.map(({ jwk }) => jwk) },
    }[url]
    response.writeHead(provider.isDown ? 503 : document ? 200 : 404).end(JSON.stringify(document))
  }
  return provider
}
