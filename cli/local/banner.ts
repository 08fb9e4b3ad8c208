import { ACCOUNTS } from './demo.ts'
import type { Secrets } from './secrets.ts'

export function banner(origin: string, dataDir: string, { adminToken, demoPassword }: Secrets): string {
  return `
Breakwater is running. Ctrl-C stops it.

  Back office   ${origin}/shop
  Console       ${origin}/_admin/
  Shop API      ${origin}/api/docs
  Admin API     ${origin}/_admin/api
  OpenID        ${origin}/sso/.well-known/openid-configuration
  Data          ${dataDir}

${ACCOUNTS.map(({ username, about }, at) => `  ${(at === 0 ? 'Sign in as' : '').padEnd(14)}${username.padEnd(10)}${about}`).join('\n')}
  Password      ${demoPassword}
  Admin token   ${adminToken}
`
}
