import { ACCOUNTS } from './demo.ts'
import type { Secrets } from './secrets.ts'

export function banner(
  origin: string,
  dataDir: string,
  { adminToken, demoPassword }: Secrets,
  shop = true,
  grpcPort?: number,
): string {
  const places = {
    ...(shop && { 'Back office': `${origin}/shop` }),
    Console: `${origin}/_admin/`,
    ...(shop && { 'Shop API': `${origin}/api/docs` }),
    'Admin API': `${origin}/_admin/api`,
    OpenID: `${origin}/sso/.well-known/openid-configuration`,
    ...(grpcPort && { Nacos: `${new URL(origin).host}, with gRPC on port ${grpcPort}` }),
    Data: dataDir,
  }
  const accounts = ACCOUNTS.filter(({ merchantId }) => shop || !merchantId)
  const line = (label: string, text: string): string => `  ${label.padEnd(14)}${text}`
  return [
    '\nBreakwater is running. Ctrl-C stops it.\n',
    ...Object.entries(places).map(([label, place]) => line(label, place)),
    '',
    ...accounts.map(({ username, about }, at) => line(at === 0 ? 'Sign in as' : '', username.padEnd(10) + about)),
    line('Password', demoPassword),
    line('Admin token', `${adminToken}\n`),
  ].join('\n')
}
