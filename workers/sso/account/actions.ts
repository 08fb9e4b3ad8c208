import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { originOf } from '../context.ts'
import { audit } from '../directory.ts'
import type { MailOrder } from '../outbox/message.ts'
import { queueMail } from '../outbox/outbox.ts'
import { credentialsOf } from '../passwords/credentials.ts'
import type { DONE } from './overview.tsx'
import type { AccountRequest } from './page.ts'

export function done({ c, userId }: AccountRequest, what: keyof typeof DONE, action: string): Response {
  audit(c, userId, action)
  return redirectTo(`${ACCOUNT_PATH}?done=${what}`)
}

export function mail({ c, userId }: AccountRequest, about: MailOrder['about']): Promise<void> {
  return queueMail({ about, userId, origin: originOf(c) })
}

export function idIn({ form }: AccountRequest): string {
  return form.get('id') ?? ''
}

export async function requirePassword({ userId }: AccountRequest, otherwise: string): Promise<void> {
  if (!(await credentialsOf(userId))?.passwordHash) throw new Problem('forbidden', otherwise)
}
