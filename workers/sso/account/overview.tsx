import { and, eq } from 'drizzle-orm'
import type { Child } from 'hono/jsx'
import { Badge, Notice, Section } from '#shared/back-office/pages/controls.tsx'
import { shellPageFor } from '#shared/back-office/pages/shell.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { HAS_MAIL } from '#shared/sdk/deployment/variables.ts'
import { db } from '../database.ts'
import { askDirectory } from '../directory.ts'
import { passkeyOffer, passkeysOf } from '../factors/passkeys.ts'
import { csrfToken, PASSKEY_SCRIPT, Post, Submit } from '../forms.tsx'
import { credentialsOf } from '../passwords/credentials.ts'
import { providersFor } from '../providers/providers.ts'
import { clients, consents, recoveryCodes, sessions } from '../schema.ts'
import { mustHaveSecondStep } from '../second-step/rules.ts'
import { offlineAccessOf } from '../sessions/offline.ts'
import { liveSessions } from '../sessions/sessions.ts'
import type { AccountRequest } from './page.ts'

export const DONE = {
  password: 'Your password is changed, and your other sessions are ended.',
  session: 'That session is ended.',
  passkey: 'Your passkeys are updated.',
  totp: 'Two-step verification is off.',
  consent: 'That application no longer has access.',
  offline: 'That application no longer has access while you are away.',
  mailed: 'A link is on its way to your address.',
  email: 'Your address is verified.',
  provider: 'Your company accounts are updated.',
}

export async function showOverview({
  c,
  principal,
  profile,
  session,
  isRecent,
  now,
}: AccountRequest): Promise<Response> {
  const csrf = csrfToken(c)
  const [stored, codesLeft, keys, open, allowed, offline, isRequired, providers, linked] = await Promise.all([
    credentialsOf(principal.id),
    db.$count(recoveryCodes, eq(recoveryCodes.userId, principal.id)),
    passkeysOf(principal.id),
    liveSessions(and(eq(sessions.userId, principal.id), eq(sessions.epoch, session.epoch)), now),
    db
      .select({ id: clients.id, metadata: clients.metadata })
      .from(consents)
      .innerJoin(clients, eq(clients.id, consents.clientId))
      .where(eq(consents.userId, principal.id)),
    offlineAccessOf(principal.id, session.epoch, now),
    mustHaveSecondStep(principal),
    providersFor(principal.merchant?.id),
    askDirectory(
      (directory) => directory.outsideLinksOf(principal.id),
      async () => [],
    ),
  ])
  const hasPassword = !!stored?.passwordHash
  const connections = providers
    .map((provider) => ({ ...provider, link: linked.find(({ issuer }) => issuer === provider.settings.issuer) }))
    .filter(({ link }) => link || hasPassword)
  const offer = await passkeyOffer(c, csrf, principal, keys, now)
  const when = (at: number): string => formatMoment(at, principal.merchant?.timeZone)
  const link = (path: string, label: string): Child => (
    <a class="button" href={ACCOUNT_PATH + path}>
      {label}
    </a>
  )
  const button = (path: string, label: string, id = ''): Child => (
    <Post action={ACCOUNT_PATH + path} hidden={{ csrf, id }}>
      <Submit look="plain">{label}</Submit>
    </Post>
  )
  const each = (path: string, label: string): Column<{ id: string }> => ({
    label: '_Action',
    isNumber: true,
    cell: ({ id }) => button(path, label, id),
  })
  const addPasskey = isRecent ? (
    <Post action={`${ACCOUNT_PATH}/passkeys`} hidden={{ csrf }} passkey={offer}>
      <Submit look="plain">Add a passkey</Submit>
    </Post>
  ) : (
    link('/confirm', 'Add a passkey')
  )
  const done = Object.entries(DONE).find(([key]) => key === c.req.query('done'))?.[1]

  return shellPageFor(
    principal,
    c.req.path,
    { title: 'Your account', script: PASSKEY_SCRIPT, actions: hasPassword && link('/password', 'Change password') },
    [
      done && <Notice tone="good">{done}</Notice>,
      principal.email && (
        <Section title="Email" actions={HAS_MAIL && !profile?.emailVerified && button('/email', 'Verify')}>
          <p class="card padded prose">
            {principal.email}{' '}
            {profile?.emailVerified ? <Badge tone="good">Verified</Badge> : <Badge tone="plain">Not verified</Badge>}
          </p>
        </Section>
      ),
      <Section
        title="Two-step verification"
        actions={
          stored?.sealedTotpSecret
            ? [link('/totp', 'Set up again'), (!isRequired || keys.length > 0) && button('/totp/remove', 'Turn off')]
            : link('/totp', 'Set up')
        }
      >
        <p class="card padded">
          {stored?.sealedTotpSecret
            ? [<Badge tone="good">On</Badge>, ` You have ${codesLeft} recovery codes left.`]
            : 'Ask for a code from an authenticator app as well as your password.'}
          {isRequired && ' Your account must have this or a passkey.'}
        </p>
      </Section>,
      hasPassword && (
        <Section title="Passkeys" actions={offer && addPasskey}>
          <Table
            label="Passkeys"
            items={keys}
            empty={
              offer
                ? 'Sign in with your fingerprint, face or screen lock in place of a password.'
                : 'Passkeys need a host name. Open this page at localhost, not at an IP address.'
            }
            columns={[
              { label: 'Added in', cell: ({ name, createdAt }) => [name, <small>{when(createdAt)}</small>] },
              each('/passkeys/remove', 'Remove'),
            ]}
          />
        </Section>
      ),
      connections.length > 0 && (
        <Section title="Company accounts">
          <Table
            label="Company accounts"
            items={connections}
            columns={[
              {
                label: 'Provider',
                cell: ({ settings, link }) => [
                  settings.name,
                  ' ',
                  link && <Badge tone="good">Connected</Badge>,
                  <small>{new URL(settings.issuer).host}</small>,
                ],
              },
              {
                label: '_Action',
                isNumber: true,
                cell: ({ id, link }) =>
                  hasPassword &&
                  (link ? button('/providers/remove', 'Disconnect', link.id) : button('/providers', 'Connect', id)),
              },
            ]}
          />
        </Section>
      ),
      <Section title="Sessions">
        <Table
          label="Sessions"
          items={open}
          columns={[
            {
              label: 'Browser',
              cell: ({ id, device, ip }) => [
                device,
                ' ',
                id === session.id && <Badge tone="info">This one</Badge>,
                <small>{ip}</small>,
              ],
            },
            {
              label: 'Signed in',
              cell: ({ signedInAt, remembered }) => [when(signedInAt), remembered && <small>Remembered</small>],
            },
            each('/sessions/end', 'End'),
          ]}
        />
      </Section>,
      offline.length > 0 && (
        <Section title="Applications that stay signed in">
          <Table
            label="Offline access"
            items={offline}
            columns={[
              { label: 'Application', cell: ({ application, device }) => [application, <small>{device}</small>] },
              { label: 'Since', isMinor: true, cell: ({ since }) => when(since) },
              { label: 'Last used', cell: ({ usedAt }) => when(usedAt) },
              each('/offline/end', 'Revoke'),
            ]}
          />
        </Section>
      ),
      allowed.length > 0 && (
        <Section title="Third-party applications">
          <Table
            label="Applications"
            items={allowed}
            columns={[
              { label: 'Application', cell: ({ metadata }) => metadata.client_name },
              each('/consents/remove', 'Withdraw'),
            ]}
          />
        </Section>
      ),
    ],
  )
}
