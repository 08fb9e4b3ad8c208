export interface LogoutNotice {
  kind: 'logout'
  iss: string
  aud: string
  sub: string
  sid: string
}

export type Notice =
  | 'password changed'
  | 'totp added'
  | 'totp removed'
  | 'passkey added'
  | 'passkey removed'
  | 'reset by link'
  | 'provider linked'

/** The message is written, and its link made, only as it is sent. So nothing secret waits here. */
export interface MailOrder {
  kind: 'mail'
  about: 'invitation' | 'reset' | 'verification' | Notice
  userId: string
  origin: string
  queuedAt: number
  /** If given, nothing is sent once the user's has changed. */
  linkEpoch?: number
}

export type Message = LogoutNotice | MailOrder

export function mailIdOf({ about, userId }: Pick<MailOrder, 'about' | 'userId'>): string {
  return `${about} ${userId}`
}

const FIRST_PAUSE_MS = 2000
const LONGEST_PAUSE_MS = 30 * 60_000
/** The pauses before this many add up to just over a day. */
const MAX_FAILURES = 58

/** Undefined when it is time to give up. */
export function pauseAfter(failures: number): number | undefined {
  return failures > MAX_FAILURES ? undefined : Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS)
}
