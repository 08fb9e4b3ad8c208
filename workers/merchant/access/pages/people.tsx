import { collectionPages } from '#shared/back-office/pages/collection-pages.tsx'
import { Action, Badge, LinkIfGranted, Section } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { formPage, shownOnce } from '#shared/back-office/pages/form-page.tsx'
import { Table } from '#shared/back-office/pages/table.tsx'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { OPERATOR_ROLE, OWNER_ROLE, SETTINGS_PATH } from '#shared/contracts/directory.ts'
import { HAS_MAIL } from '#shared/sdk/deployment/variables.ts'
import { isServed, PAGES, servedPatternOf } from '../addresses.ts'
import { userImportPages } from '../import/pages.tsx'
import { Resources } from '../menu-tree.ts'
import { merchantCollection } from '../merchants.ts'
import { type Role, roleCollection } from '../roles.ts'
import { Users, userCollection } from '../users.ts'
import { disabledBadge, FIRST_PAGE, merchantColumn, merchantFilter, optionsOf, related } from './parts.tsx'

const SEXES = ['Female', 'Male', 'Other'].map((label) => ({ value: label.toLowerCase(), label }))

export const merchantPages = collectionPages(merchantCollection, {
  path: `${PAGES}/merchants`,
  purpose: 'A merchant is one shop, with its own staff, products and orders.',
  nameOf: ({ name }) => name,
  subtitleOf: ({ email }) => email,
  badgeOf: disabledBadge,
  columns: () => [
    { label: 'Contact', isMinor: true, cell: ({ contactPerson }) => contactPerson },
    { label: 'Currency', cell: ({ currency }) => currency },
  ],
  defaults: { currency: 'USD', timeZone: 'UTC', active: true },
  fields: () => [
    { name: 'name', label: 'Name', required: true },
    { name: 'contactPerson', label: 'Contact person' },
    { name: 'email', label: 'Email', kind: 'email' },
    { name: 'phone', label: 'Phone', kind: 'tel' },
    { name: 'address', label: 'Address', kind: 'textarea' },
    {
      name: 'currency',
      label: 'Currency',
      required: true,
      hint: 'Such as USD or JPY. It is fixed once the shop has products.',
    },
    { name: 'timeZone', label: 'Time zone', required: true, hint: 'Such as Europe/Paris.' },
    { name: 'active', label: 'Active', kind: 'checkbox', hint: 'Nobody in a disabled shop can sign in.' },
  ],
  facts: ({ contactPerson, email, phone, address, currency, currencyExponent, timeZone }) => ({
    'Contact person': contactPerson,
    Email: email,
    Phone: phone,
    Address: address,
    Currency: `${currency}, with ${currencyExponent || 'no'} decimals`,
    'Time zone': timeZone,
  }),
  async sections({ id }, c) {
    const add = (noun: string) => (
      <Action principal={c.var.principal} href={`${PAGES}/${noun}s/new?merchantId=${id}`}>
        New {noun}
      </Action>
    )
    const query = { ...FIRST_PAGE, merchantId: id }
    return Promise.all([
      related(c, {
        title: 'Users',
        href: `${PAGES}/users?merchantId=${id}`,
        nameOf: (user) => user.username,
        load: () => userCollection.open(c).list(query),
        actions: add('user'),
      }),
      related(c, {
        title: 'Roles',
        href: `${PAGES}/roles?merchantId=${id}`,
        nameOf: (role) => role.name,
        load: () => roleCollection.open(c).list(query),
        actions: add('role'),
      }),
    ])
  },
})

export const userPages = collectionPages(userCollection, {
  path: `${PAGES}/users`,
  purpose: 'Add the people who work here, give them roles, and send each an invitation link.',
  nameOf: ({ username }) => username,
  subtitleOf: ({ email }) => email,
  badgeOf: disabledBadge,
  columns: (c) => [
    ...merchantColumn(c, () => 'Platform'),
    { label: 'Roles', cell: ({ roles }) => roles.map(({ name }) => name).join(', ') },
  ],
  filters: merchantFilter,
  listActions: ({ var: { principal } }) => [
    principal.roleIds?.some((id) => id === OWNER_ROLE || id === OPERATOR_ROLE) && (
      <a class="button" href={SETTINGS_PATH}>
        Sign-in settings
      </a>
    ),
    <Action principal={principal} href={`${PAGES}/users/import`}>
      Import
    </Action>,
  ],
  defaults: { active: true },
  async fields(c, user) {
    const merchantId = user ? user.merchantId : (c.var.principal.merchant?.id ?? c.req.query('merchantId') ?? null)
    const { items } = await roleCollection.open(c).list({ ...FIRST_PAGE, merchantId: merchantId ?? undefined })
    const options = optionsOf([
      ...new Map(
        [...items.filter(({ audience }) => merchantId || audience === 'platform'), ...(user?.roles ?? [])].map(
          (role) => [role.id, role],
        ),
      ).values(),
    ])
    return [
      { name: 'username', label: 'Username', required: true, hint: 'Letter case does not matter when signing in.' },
      { name: 'name', label: 'Full name', hint: 'How applications address them.' },
      { name: 'givenName', label: 'Given name' },
      { name: 'familyName', label: 'Family name' },
      { name: 'email', label: 'Email', kind: 'email' },
      { name: 'sex', label: 'Sex', kind: 'select', blank: 'Not given', options: SEXES },
      {
        name: 'roleIds',
        label: 'Roles',
        kind: 'checks',
        options,
        hint: merchantId ? undefined : "This is an operator. Add a shop's users from its merchant page.",
      },
      { name: 'active', label: 'Active', kind: 'checkbox', hint: 'Disabling takes effect within 5 seconds.' },
      { name: 'merchantId', label: 'Merchant', kind: 'hidden' },
    ]
  },
  facts: ({ name, givenName, familyName, email, emailVerified, sex, merchantName, roles }, c) => ({
    Name: name ?? [givenName, familyName].filter(Boolean).join(' '),
    Email: email && [
      email,
      ' ',
      emailVerified ? <Badge tone="good">Verified</Badge> : <Badge tone="plain">Not verified</Badge>,
    ],
    Sex: SEXES.find(({ value }) => value === sex)?.label,
    Merchant: merchantName ?? 'Platform',
    Roles:
      roles.length === 0
        ? 'None'
        : roles.flatMap(({ id, name }, index) => [
            index > 0 && ', ',
            <LinkIfGranted principal={c.var.principal} href={`${PAGES}/roles/${id}`}>
              {name}
            </LinkIfGranted>,
          ]),
  }),
  actions: ({ id, email, active }, c) => [
    HAS_MAIL && email && active && (
      <Action principal={c.var.principal} href={`${PAGES}/users/${id}/invitation`}>
        Mail a link
      </Action>
    ),
    <Action principal={c.var.principal} href={`${PAGES}/users/${id}/link`} look="primary">
      Invite or reset
    </Action>,
  ],
  done: { mailed: 'The message is on its way.' },
  extend(app) {
    userImportPages(app)
    formPage(app, '/:id/invitation', async (c) => {
      const store = new Users(c)
      const { id, username, email } = await store.get(c.req.param('id') ?? '')
      const back = { label: username, href: `${PAGES}/users/${id}` }
      return {
        title: `Mail ${username} a link`,
        intro: `A newcomer gets an invitation at ${email}. Someone who has an account in use gets a link to reset their password, or first one to verify the address. Their second step stays.`,
        fields: [],
        submit: 'Send',
        back,
        save: () => store.invite(id, new URL(c.req.url).origin).then(() => `${back.href}?done=mailed`),
      }
    })
    formPage(app, '/:id/link', async (c) => {
      const store = new Users(c)
      const { id, username } = await store.get(c.req.param('id') ?? '')
      const back = { label: username, href: `${PAGES}/users/${id}` }
      return {
        title: `Invite or reset ${username}`,
        intro: `Whoever opens the link chooses a new password for ${username}. Using it signs them out everywhere and removes their passkeys and two-step verification.`,
        fields: [],
        submit: 'Create the link',
        back,
        async save() {
          const { url, expiresAt } = await store.issueLink(id, new URL(c.req.url).origin)
          return shownOnce(
            c,
            { title: `Link for ${username}`, back },
            { Link: url },
            `It works once, until ${formatMoment(expiresAt, store.timeZone)}.`,
          )
        },
      }
    })
  },
})

function kindOf({ audience }: Role): string {
  return audience === 'platform' ? 'Platform' : 'All shops'
}

export const rolePages = collectionPages(roleCollection, {
  path: `${PAGES}/roles`,
  purpose: 'A role is a set of things that its users may see and do.',
  nameOf: ({ name }) => name,
  badgeOf: ({ merchantId, audience }) =>
    merchantId === null && audience === 'shop' && <Badge tone="info">Template</Badge>,
  columns: (c) => [
    ...merchantColumn(c, kindOf),
    { label: 'Resources', isNumber: true, cell: ({ resourceIds }) => resourceIds.length },
  ],
  filters: merchantFilter,
  allows: (action, { merchantId, builtIn }, c) =>
    (merchantId !== null || !c.var.principal.merchant) && !(builtIn && action === 'delete'),
  defaults: { audience: 'shop' },
  async fields(c, role) {
    const { merchant, permissions } = c.var.principal
    const hasChoice = !merchant && !role && !c.req.query('merchantId')
    const isForShops = !hasChoice && role?.audience !== 'platform'
    const grantable = (await new Resources(c).all()).filter(
      ({ code, audience }) => permissions.includes(code) && !(isForShops && audience === 'platform'),
    )
    const options = grantable
      // What a role already has stays on its form, or saving would take it away.
      .filter((resource) => isServed(resource) || role?.resourceIds.includes(resource.id))
      .sort((a, b) => a.moduleId.localeCompare(b.moduleId) || a.position - b.position)
      .map(({ id, name, inMenu }) => ({ value: id, label: inMenu ? `See ${name}` : name }))
    const audiences = [
      { value: 'shop', label: 'Every shop, as a template' },
      { value: 'platform', label: 'Operators' },
    ]
    const audience: FieldSpec[] = hasChoice
      ? [{ name: 'audience', label: 'For', kind: 'select', options: audiences }]
      : []
    return [
      { name: 'name', label: 'Name', required: true },
      ...audience,
      {
        name: 'resourceIds',
        label: 'Resources',
        kind: 'checks',
        options,
        hint: 'You can grant only what you have yourself.',
      },
      { name: 'merchantId', label: 'Merchant', kind: 'hidden' },
    ]
  },
  facts: (role) => ({ 'Belongs to': role.merchantName ?? kindOf(role) }),
  async sections({ id, resourceIds }, c) {
    const granted = (await new Resources(c).all())
      .filter((resource) => resourceIds.includes(resource.id) && isServed(resource))
      .sort((a, b) => a.position - b.position)
    const load = () => userCollection.open(c).list({ ...FIRST_PAGE, roleId: id })
    return [
      await related(c, {
        title: 'Users with this role',
        href: `${PAGES}/users?roleId=${id}`,
        nameOf: (user) => user.username,
        load,
      }),
      <Section title="Resources">
        <Table
          label="Resources"
          items={granted}
          empty="This role allows nothing yet."
          columns={[
            { label: 'Resource', cell: ({ name, code }) => [name, <small>{code}</small>] },
            { label: 'Methods', cell: ({ methods }) => methods.join(', ') },
            { label: 'Addresses', isMinor: true, cell: (resource) => <code>{servedPatternOf(resource)}</code> },
          ]}
        />
      </Section>,
    ]
  },
})
