import type { Context, Hono } from 'hono'
import type { ShopVariables } from '#shared/back-office/access.ts'
import { Action, Facts } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { type FormPage, formPage } from '#shared/back-office/pages/form-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { parseFields } from '#shared/base/http/fields.ts'
import type { RoleSummary } from '#shared/contracts/directory.ts'
import { originOf } from '../context.ts'
import { ProviderService } from '../providers/provider-service.ts'
import {
  callbackOf,
  EVERYONE,
  NewProvider,
  type Provider,
  ProviderChange,
  providerPath,
} from '../providers/settings.ts'
import type { Manager } from './manager.ts'

type Managed = { Variables: ShopVariables & { manager: Manager } }

const NAME: FieldSpec = { name: 'name', label: 'Name', required: true, hint: 'It is shown on the sign-in page.' }

export function providerPages<E extends Managed>(app: Hono<E>, back: FormPage['back']): void {
  const serviceOf = (c: Context<E>): ProviderService => new ProviderService(c.get('manager'))
  const linkTo = ({ id, settings }: Provider): typeof back => ({
    label: settings.name,
    href: `${back.href}/providers/${id}`,
  })

  formPage(app, '/new-provider', async (c) => {
    const roles = await serviceOf(c).grantableRoles()
    const hint = `Letters, digits and hyphens. Register ${callbackOf('<code>', originOf(c))} at the provider.`
    return {
      title: 'New provider',
      fields: [
        NAME,
        { name: 'id', label: 'Code', required: true, hint },
        { name: 'issuer', label: 'Issuer', kind: 'url', required: true, hint: 'Such as https://login.example.com.' },
        ...fieldsFor(roles, 'Leave it empty for a public client.'),
      ],
      values: { scope: 'openid profile email', rolesClaim: 'groups' },
      submit: 'Add provider',
      back,
      save: async (values) =>
        linkTo(await serviceOf(c).create(parseFields(NewProvider, inputFrom(values, roles)))).href,
    }
  })

  formPage(app, '/providers/:id/edit', async (c) => {
    const service = serviceOf(c)
    const [provider, roles] = await Promise.all([service.get(c.req.param('id')), service.grantableRoles()])
    const { issuer, roles: mapping } = provider.settings
    const typedRoles = Object.entries(mapping).map(([id, values]) => [fieldOf(id), values.join(', ')])
    return {
      title: `Edit ${provider.settings.name}`,
      fields: [NAME, ...fieldsFor(roles, 'Leave it empty to keep the present one.')],
      values: { ...provider.settings, ...Object.fromEntries(typedRoles) },
      submit: 'Save',
      back: linkTo(provider),
      async save(values) {
        const change = parseFields(ProviderChange, { ...inputFrom(values, roles, mapping), issuer })
        return linkTo(await service.replace(provider, change)).href
      },
    }
  })

  formPage(app, '/providers/:id/delete', async (c) => {
    const provider = await serviceOf(c).get(c.req.param('id'))
    return {
      title: `Delete ${provider.settings.name}?`,
      intro: 'Everyone who signed in through it is signed out. Their accounts stay, but many will have no password.',
      fields: [],
      submit: 'Delete provider',
      isDestructive: true,
      back: linkTo(provider),
      save: () =>
        serviceOf(c)
          .remove(provider)
          .then(() => back.href),
    }
  })

  app.get('/providers/:id', async (c) => {
    const service = serviceOf(c)
    const [provider, roles] = await Promise.all([service.get(c.req.param('id')), service.grantableRoles()])
    const { id, merchantId, settings } = provider
    const [principal, { href }] = [c.get('principal'), linkTo(provider)]
    const actions = [
      service.isOwn(provider) && (
        <Action principal={principal} href={`${href}/edit`}>
          Edit
        </Action>
      ),
      <Action principal={principal} href={`${href}/delete`} look="danger-text">
        Delete
      </Action>,
    ]
    const mapping = Object.entries(settings.roles).map(([roleId, values]) => [
      `${roles.find((role) => role.id === roleId)?.name ?? roleId} is for`,
      values.includes(EVERYONE) ? 'Everyone' : values.join(', '),
    ])
    return shellPage(c, { title: settings.name, back, actions }, [
      <Facts
        facts={{
          'Register this redirect address': <code>{callbackOf(id, originOf(c))}</code>,
          'Give people this link': <code>{originOf(c) + providerPath(id)}</code>,
          Issuer: settings.issuer,
          'Client id': settings.clientId,
          Merchant: !service.isOwn(provider) && merchantId,
        }}
      />,
      <Facts
        facts={{ Scopes: settings.scope, 'Claim with the roles': settings.rolesClaim, ...Object.fromEntries(mapping) }}
      />,
    ])
  })
}

function fieldOf(roleId: string): string {
  return `role-${roleId}`
}

function fieldsFor(roles: RoleSummary[], secretHint: string): FieldSpec[] {
  const hint = `Separated by commas, or ${EVERYONE} for everyone. A newcomer who gets no role gets no account.`
  return [
    { name: 'clientId', label: 'Client id', required: true },
    { name: 'clientSecret', label: 'Client secret', kind: 'password', hint: secretHint },
    { name: 'scope', label: 'Scopes' },
    { name: 'rolesClaim', label: 'Claim with the roles', hint: 'Such as groups, or realm_access.roles.' },
    ...roles.map(({ id, name }, at) => ({
      name: fieldOf(id),
      label: `Values that give ${name}`,
      hint: at === 0 ? hint : undefined,
    })),
  ]
}

/** Values with commas of their own, as in LDAP names, can be set only through the API. Left alone, they stay whole. */
function inputFrom(
  values: Record<string, unknown>,
  roles: RoleSummary[],
  before: Record<string, string[]> = {},
): object {
  const mapping = roles.flatMap(({ id }) => {
    const typed = values[fieldOf(id)]
    if (typeof typed !== 'string') return []
    return [[id, typed === before[id]?.join(', ') ? before[id] : typed.split(/\s*,\s*/).filter(Boolean)]]
  })
  const given = Object.entries(values).filter(([, value]) => value !== null)
  return { ...Object.fromEntries(given), roles: Object.fromEntries(mapping) }
}
