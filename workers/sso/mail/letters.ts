import { ACCOUNT_PATH, type Recipient } from '#shared/contracts/directory.ts'
import type { Mail } from '#shared/contracts/mail.ts'
import type { MailOrder, Notice } from '../outbox/message.ts'

export const RESET_PATH = '/sso/reset'
export const VERIFY_PATH = `${ACCOUNT_PATH}/verify`

export const LINKS = {
  invitation: { purpose: 'password', path: RESET_PATH, hours: 48 },
  reset: { purpose: 'password', path: RESET_PATH, hours: 1 },
  verification: { purpose: 'verification', path: VERIFY_PATH, hours: 48 },
} as const
export type LinkLetter = keyof typeof LINKS

const NOTICES: Record<Notice, string> = {
  'password changed': 'Your password was changed',
  'reset by link': 'Your password was reset, and any passkeys and two-step verification were removed',
  'totp added': 'Two-step verification was set up',
  'totp removed': 'Two-step verification was turned off',
  'passkey added': 'A passkey was added',
  'passkey removed': 'A passkey was removed',
  'provider linked': 'A company account was connected',
}

/** What a user's situation allows to be sent, for something that was asked for. */
export function letterFor(
  about: MailOrder['about'],
  { emailVerified, hasProvider }: Pick<Recipient, 'emailVerified' | 'hasProvider'>,
  hasPassword: boolean,
): MailOrder['about'] | undefined {
  // Someone whom their company's provider has shut out must not get back in by giving themselves a password.
  if (about === 'reset') return emailVerified && (hasPassword || !hasProvider) ? 'reset' : undefined
  if (about === 'verification') return emailVerified ? undefined : about
  // For an account in use an invitation would be a reset, and those go to verified addresses alone.
  if (about !== 'invitation' || !(hasPassword || hasProvider)) return about
  return emailVerified ? (hasPassword ? 'reset' : 'invitation') : 'verification'
}

export function isLinkLetter(about: MailOrder['about']): about is LinkLetter {
  return Object.hasOwn(LINKS, about)
}

export function linkLetter(about: LinkLetter, user: Recipient, origin: string, token: string): Mail {
  const { path, hours } = LINKS[about]
  const account = accountName(user, origin)
  const [subject, opening, closing] = {
    invitation: [
      `You are invited to ${user.merchantName ?? new URL(origin).host}`,
      `You have been given the account ${account}. Choose a password for it here:`,
      'If you did not expect this, ignore it.',
    ],
    reset: [
      'Reset your password',
      `A new password was asked for, for the account ${account}. Choose it here:`,
      'If that was not you, ignore this. Your password stays as it is.',
    ],
    verification: [
      'Verify your email address',
      `To confirm that this is the address of the account ${account}, open this link and sign in:`,
      'If that account is not yours, ignore this.',
    ],
  }[about] as [string, string, string]
  const validity = `The link works once, for ${hours === 1 ? 'an hour' : `${hours} hours`}.`
  return letter(user, subject, [opening, `${origin}${path}?token=${token}`, `${validity} ${closing}`])
}

export function noticeLetter(about: Notice, user: Recipient, origin: string): Mail {
  const helper = user.merchantId ? 'the owner of your shop' : 'another operator'
  return letter(user, NOTICES[about].replace(/,.*/, ''), [
    `${NOTICES[about]}. This concerns the account ${accountName(user, origin)}.`,
    `If that was not you, ask ${helper} for a reset link at once. You can review your account here:`,
    origin + ACCOUNT_PATH,
  ])
}

function accountName({ username, merchantName }: Recipient, origin: string): string {
  return `"${username}"${merchantName ? ` of ${merchantName}` : ''} at ${new URL(origin).host}`
}

function letter({ email }: Recipient, subject: string, paragraphs: string[]): Mail {
  return { to: email, subject, text: `${paragraphs.join('\n\n')}\n` }
}
