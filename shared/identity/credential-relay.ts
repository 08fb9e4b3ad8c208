import type { Bulletin, CredentialDesk, CredentialQuestion, CredentialSource, Finding } from '../contracts/identity.ts'
import { Courier } from '../messaging/courier.ts'
import { Desk } from '../messaging/desk.ts'
import type { Envelope, Receipt } from '../messaging/envelope.ts'
import { CredentialCache, IN_OBJECT } from './credential-cache.ts'
import type { Position } from './withdrawals.ts'

/** The one credential object that reads the databases. Isolates ask it, or one that bears their relay's name. */
export const ROOT = 'root'

/** Each lookup is a call to the merchant worker, of the 32 that an invocation may make. */
const MAX_LOOKUPS = 24
const DEADLINE_MS = 2000

/** All that a credential object does. It keeps nothing that it cannot fetch again. */
export class CredentialRelay implements CredentialDesk {
  readonly #desk: Desk<CredentialQuestion, Finding | Bulletin>

  constructor(source: CredentialSource) {
    const cache = new CredentialCache(source, IN_OBJECT, () => {})
    this.#desk = new Desk<CredentialQuestion, Finding | Bulletin>(async (question) => {
      if (!('credential' in question)) return cache.withdrawals(question.since)
      return cache.identify(question.credential)
    })
  }

  exchange(envelope: Envelope<CredentialQuestion>): Promise<Receipt<Finding | Bulletin>> {
    return this.#desk.receive(envelope)
  }
}

/** A credential object, as the source of a cache. */
export function remoteSource(
  object: () => CredentialDesk,
  sender: () => string,
  waitUntil: (work: Promise<unknown>) => void,
): CredentialSource {
  const courier = new Courier<CredentialQuestion, Finding | Bulletin>({
    sender,
    post: (envelope) => object().exchange(envelope),
    waitUntil,
    maxParcels: MAX_LOOKUPS,
  })
  return {
    identify: (credential) => courier.ask(() => ({ credential }), DEADLINE_MS) as Promise<Finding>,
    withdrawals: (since: Position | undefined) => courier.ask(() => ({ since }), DEADLINE_MS) as Promise<Bulletin>,
  }
}
