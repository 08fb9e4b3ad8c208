import type { MiddlewareHandler } from 'hono'
import { requirePrincipal } from '../../identity/grants.ts'
import type { Menu } from '../../identity/principal.ts'
import { principalOf } from '../../identity/principal-header.ts'
import { requireScope } from '../../identity/scopes.ts'
import type { ShopVariables } from '../access.ts'

const item = (name: string, page: string): { name: string; href: string } => ({ name, href: `/_admin/${page}` })

const MENU: Menu = [
  {
    name: 'Console',
    link: null,
    modules: [
      {
        name: 'Traffic',
        icon: 'pulse',
        items: [item('Applications', 'apps'), item('Routes', 'routes'), item('Explain', 'explain')],
      },
      { name: 'Platform', icon: 'app', items: [item('Services', 'services'), item('Configs', 'configs')] },
      {
        name: 'Access',
        icon: 'shield',
        items: [item('OAuth clients', 'clients'), item('Machine tokens', 'tokens'), item('Changes', 'changes')],
      },
      {
        name: 'Shops',
        icon: 'store',
        items: [
          { name: 'Merchants', href: '/shop/merchants' },
          { name: 'API reference', href: '/api/docs' },
        ],
      },
    ],
  },
]

/** For the console's pages, whichever worker serves them. */
export const inConsole: MiddlewareHandler<{ Variables: ShopVariables }> = async (c, next) => {
  c.set('principal', {
    ...requireScope(requirePrincipal(principalOf(c.req.raw.headers)), 'admin', 'write'),
    menu: MENU,
  })
  await next()
}
