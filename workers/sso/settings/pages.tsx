import { type Context, Hono, type MiddlewareHandler } from 'hono'
import type { ShopVariables } from '#shared/back-office/access.ts'
import { CONSOLE_MENU } from '#shared/back-office/pages/console.ts'
import { Action, Badge, Notice, Section } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { Table } from '#shared/back-office/pages/table.tsx'
import { isCrossOrigin } from '#shared/base/http/browser.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { PageQuery } from '#shared/base/http/paging.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { type RoleSummary, SETTINGS_PATH } from '#shared/contracts/directory.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import { userOrSignIn } from '../account/page.ts'
import { originOf, type SsoApp } from '../context.ts'
import { ProviderService } from '../providers/provider-service.ts'
import { SecondStepRule } from '../second-step/rule.ts'
import { ruleOf, setRule } from '../second-step/rules.ts'
import { Manager } from './manager.ts'
import { providerPages } from './provider-pages.tsx'

export interface SettingsApp {
  Bindings: SsoEnv
  Variables: SsoApp['Variables'] & ShopVariables & { manager: Manager }
}

const BACK = { label: 'Sign-in settings', href: SETTINGS_PATH }
const GRANT = { methods: ['GET', 'POST'], patterns: [`${SETTINGS_PATH}/**`] }

const forManagers: MiddlewareHandler<SettingsApp> = async (c, next) => {
  if (c.req.method === 'POST' && isCrossOrigin(c.req.raw.headers, originOf(c)))
    throw new Problem('cross_site_request', 'A page of another origin cannot act with your session.')
  const user = await userOrSignIn(
    c as Context,
    c.req.path === SETTINGS_PATH ? 'signed in' : 'just signed in',
    Date.now(),
  )
  if (user instanceof Response) return user
  const { principal } = user
  c.set('manager', new Manager(c, principal))
  c.set('principal', { ...principal, grants: [GRANT], ...(!principal.merchant && { menu: CONSOLE_MENU }) })
  return next()
}

export const settingsPages = new Hono<SettingsApp>().use(forManagers).get('/', async (c) => {
  const { manager, principal } = c.var
  const service = new ProviderService(manager)
  const [rule, roles, { items, next }] = await Promise.all([
    ruleOf(manager),
    manager.roles(),
    service.list(parseFields(PageQuery, c.req.query())),
  ])
  const offer = (path: string, label: string) => (
    <Action principal={principal} href={SETTINGS_PATH + path}>
      {label}
    </Action>
  )
  return shellPage(c, { title: BACK.label }, [
    c.req.query('done') === 'saved' && <Notice tone="good">Saved.</Notice>,
    <Section title="Second step" actions={offer('/second-step', 'Change')}>
      <p class="card padded">{describeRule(manager, rule, roles)}</p>
    </Section>,
    <Section
      title="Outside providers"
      actions={[next && <a href={`?after=${next}`}>More</a>, offer('/new-provider', 'New provider')]}
    >
      <Table
        label="Providers"
        items={items}
        empty="Let people sign in with their company account, through Entra ID, Okta, Keycloak or any other OpenID Connect provider."
        columns={[
          {
            label: 'Provider',
            cell: (provider) => [
              <a href={`${SETTINGS_PATH}/providers/${provider.id}`}>{provider.settings.name}</a>,
              ' ',
              !service.isOwn(provider) && <Badge tone="plain">A shop's</Badge>,
              <small>{provider.settings.issuer}</small>,
            ],
          },
          { label: 'Code', cell: ({ id }) => <code>{id}</code> },
        ]}
      />
    </Section>,
  ])
})

providerPages(settingsPages, BACK)

formPage(settingsPages, '/second-step', async (c) => {
  const { manager } = c.var
  const [rule, roles] = await Promise.all([ruleOf(manager), manager.roles()])
  const shops: FieldSpec = {
    name: 'merchantIds',
    label: 'Everyone in these shops',
    kind: 'textarea',
    hint: "A merchant's id on each line. It ends the address of the merchant's page.",
  }
  const offered = roles.filter(({ audience }) => HAS_SHOP || audience === 'platform')
  return {
    title: 'Require a second step',
    intro: 'Whoever has neither an authenticator app nor a passkey sets up an app at their next sign-in.',
    fields: [
      { name: 'everyone', label: manager.merchantId ? 'Everyone in the shop' : 'All operators', kind: 'checkbox' },
      {
        name: 'roleIds',
        label: 'Everyone with one of these roles',
        kind: 'checks',
        options: offered.map(({ id, name }) => ({ value: id, label: name })),
      },
      ...(HAS_SHOP && !manager.merchantId ? [shops] : []),
    ],
    values: { ...rule, merchantIds: rule.merchantIds.join('\n') },
    submit: 'Save',
    back: BACK,
    async save(values, typed) {
      const merchantIds = typed.get('merchantIds')?.match(/\S+/g) ?? []
      await setRule(manager, parseFields(SecondStepRule, { ...values, merchantIds }))
      return `${SETTINGS_PATH}?done=saved`
    },
  }
})

function describeRule({ merchantId }: Manager, rule: SecondStepRule, roles: RoleSummary[]): string {
  const shops = rule.merchantIds.length
  const whom = [
    rule.everyone && (merchantId ? 'everyone in the shop' : 'all operators'),
    ...roles.map(({ id, name }) => rule.roleIds.includes(id) && `the role ${name}`),
    shops > 0 && (shops === 1 ? 'one shop' : `${shops} shops`),
  ].filter((each) => typeof each === 'string')
  return whom.length > 0
    ? `You require it for ${new Intl.ListFormat('en-GB').format(whom)}.`
    : 'You require it for nobody. Each user can set it up on their account page.'
}
