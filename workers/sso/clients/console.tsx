import { type Context, Hono } from 'hono'
import { inConsole } from '#shared/back-office/pages/console.ts'
import { Action, Badge } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec, Option } from '#shared/back-office/pages/form.tsx'
import { formPage, type ShellEnv, shownOnce } from '#shared/back-office/pages/form-page.tsx'
import { listPage } from '#shared/back-office/pages/list-page.tsx'
import { queryOf } from '#shared/back-office/records/api.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { PageQuery } from '#shared/base/http/paging.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { ALGORITHMS } from '../keys/key-ring.ts'
import { ClientService, type ClientWithSecret, changedMeanwhile } from './client-service.ts'
import {
  ACCESS_TOKEN_TYPES,
  APPLICATION_TYPES,
  AUTH_METHODS,
  ClientMetadata,
  GRANT_TYPES,
  inEffect,
} from './metadata.ts'
import { customScopesOf, SCOPES } from './scopes.ts'

const back = { label: 'OAuth clients', href: '/_admin/clients' }
const options = (values: readonly string[]): Option[] => values.map((value) => ({ value, label: value }))

const FIELDS: FieldSpec[] = [
  { name: 'client_name', label: 'Name', required: true },
  { name: 'grant_types', label: 'Grants', kind: 'checks', options: options(GRANT_TYPES) },
  { name: 'scope', label: 'Scopes', kind: 'checks', options: options(SCOPES) },
  { name: 'custom_scopes', label: 'Scopes of your own APIs', hint: 'Separated by spaces.' },
  { name: 'redirect_uris', label: 'Redirect addresses', kind: 'textarea', hint: 'One on each line.' },
  { name: 'post_logout_redirect_uris', label: 'Addresses after sign-out', kind: 'textarea' },
  { name: 'backchannel_logout_uri', label: 'Back-channel logout address', kind: 'url' },
  { name: 'token_endpoint_auth_method', label: 'Authentication', kind: 'select', options: options(AUTH_METHODS) },
  { name: 'require_pkce', label: 'Require PKCE', kind: 'checkbox', hint: 'Public and native clients always need it.' },
  {
    name: 'application_type',
    label: 'Kind of application',
    kind: 'select',
    blank: 'Not stated',
    options: options(APPLICATION_TYPES),
  },
  { name: 'resources', label: 'Your own APIs', kind: 'textarea', hint: 'The audience of each, as a URI on a line.' },
  { name: 'default_resource', label: 'Default API', hint: 'One of those. Without it, tokens are for the shop API.' },
  {
    name: 'access_token_typ',
    label: 'Access token type',
    kind: 'select',
    options: options(ACCESS_TOKEN_TYPES),
    hint: "Spring's default decoder takes only JWT.",
  },
  { name: 'id_token_signed_response_alg', label: 'ID token signature', kind: 'select', options: options(ALGORITHMS) },
  {
    name: 'merchant_id',
    label: 'Merchant id',
    hint: "For client_credentials. It ends the address of the merchant's page.",
  },
  { name: 'role_id', label: 'Role id', hint: 'For client_credentials, such as storefront.' },
  { name: 'third_party', label: 'A third party: ask users for their consent', kind: 'checkbox' },
]

const clientServiceOf = (c: Context<ShellEnv>): ClientService => new ClientService(c.var.principal.name)

function metadataFrom(
  values: Record<string, unknown>,
  typed: URLSearchParams,
  before?: ClientMetadata,
): ClientMetadata {
  const given = Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null))
  const words = (name: string): string[] => typed.get(name)?.match(/\S+/g) ?? []
  return parseFields(ClientMetadata, {
    ...given,
    scope: [...typed.getAll('scope'), ...words('custom_scopes')].join(' '),
    // A client of the first release has no list, and an empty one would have its `resource` parameter refused.
    resources: values.resources || before?.resources ? words('resources') : undefined,
    redirect_uris: words('redirect_uris'),
    post_logout_redirect_uris: words('post_logout_redirect_uris'),
  })
}

function showSecret(c: Context<ShellEnv>, { id, metadata, secret }: ClientWithSecret): Promise<Response> {
  return shownOnce(
    c,
    { title: metadata.client_name, back },
    { 'Client id': id, ...(secret && { 'Client secret': secret }) },
  )
}

export const clientPages = new Hono<ShellEnv>().use(inConsole).get('/', async (c) =>
  listPage(c, {
    title: back.label,
    purpose: 'A client is an application that signs its users in here, or a storefront.',
    page: await clientServiceOf(c).list(queryOf(c, PageQuery)),
    filters: [],
    actions: [
      <Action principal={c.var.principal} href={`${back.href}/keys`}>
        Rotate signing keys
      </Action>,
      <Action principal={c.var.principal} href={`${back.href}/new`} look="primary">
        New client
      </Action>,
    ],
    columns: [
      {
        label: 'Client',
        cell: ({ id, metadata }) => [
          <a href={`${back.href}/${id}`}>{metadata.client_name}</a>,
          ' ',
          metadata.third_party && <Badge tone="warn">Third party</Badge>,
          <small>{id}</small>,
        ],
      },
      { label: 'Grants', isMinor: true, cell: ({ metadata }) => metadata.grant_types.join(', ') },
    ],
  }),
)

formPage(clientPages, '/keys', (c) => ({
  title: 'Rotate the signing keys?',
  intro: 'Nobody is signed out. The present keys stay published for at least a day.',
  fields: [],
  submit: 'Rotate',
  back,
  save: () =>
    clientServiceOf(c)
      .rotateKeys()
      .then(() => '/_admin/changes'),
}))

formPage(clientPages, '/new', (c) => ({
  title: 'New client',
  fields: FIELDS,
  values: { grant_types: ['authorization_code', 'refresh_token'], scope: ['openid', 'profile'] },
  submit: 'Register',
  back,
  save: async (values, typed) => showSecret(c, await clientServiceOf(c).register(metadataFrom(values, typed))),
}))

formPage(clientPages, '/:id', async (c) => {
  const client = await clientServiceOf(c).get(c.req.param('id'))
  const { metadata } = client
  const digest = digestOf(JSON.stringify(metadata))
  return {
    title: metadata.client_name,
    fields: [...FIELDS, { name: 'digest', label: 'Digest', kind: 'hidden' }],
    values: {
      ...inEffect(metadata),
      digest,
      custom_scopes: customScopesOf(metadata.scope).join(' '),
      resources: metadata.resources?.join('\n'),
      scope: metadata.scope.split(' '),
      redirect_uris: metadata.redirect_uris.join('\n'),
      post_logout_redirect_uris: metadata.post_logout_redirect_uris.join('\n'),
    },
    submit: 'Save',
    back,
    footer: (
      <div class="actions">
        <Action principal={c.var.principal} href={`${c.req.path}/secret`}>
          Replace the secret
        </Action>
        <Action principal={c.var.principal} href={`${c.req.path}/delete`} look="danger-text">
          Delete
        </Action>
      </div>
    ),
    async save(values, typed) {
      if (values.digest !== digest) throw changedMeanwhile()
      return clientServiceOf(c)
        .replace(client, metadataFrom(values, typed, metadata))
        .then(() => back.href)
    },
  }
})

formPage(clientPages, '/:id/:action{secret|delete}', async (c) => {
  const client = await clientServiceOf(c).get(c.req.param('id'))
  const asked = {
    fields: [],
    isDestructive: true,
    back,
    intro: `${client.metadata.client_name} stops working at once.`,
  }
  return c.req.param('action') === 'secret'
    ? {
        ...asked,
        title: 'Replace the secret?',
        submit: 'Replace',
        save: async () => showSecret(c, await clientServiceOf(c).replaceSecret(client)),
      }
    : {
        ...asked,
        title: 'Delete this client?',
        submit: 'Delete',
        save: () =>
          clientServiceOf(c)
            .remove(client)
            .then(() => back.href),
      }
})
