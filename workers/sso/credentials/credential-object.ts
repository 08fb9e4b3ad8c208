import { DurableObject } from 'cloudflare:workers'
import type {
  Bulletin,
  CredentialDesk,
  CredentialQuestion,
  CredentialSource,
  Finding,
} from '#shared/contracts/identity.ts'
import { CredentialRelay, ROOT, remoteSource } from '#shared/identity/credential-relay.ts'
import type { Envelope, Receipt } from '#shared/messaging/envelope.ts'
import { databases } from './lookup.ts'

/** Checks credentials: one object for everyone, and in a large fleet another beside each relay. It stores nothing. */
export class CredentialObject extends DurableObject<SsoEnv> implements CredentialDesk {
  readonly #relay = new CredentialRelay(this.#source(this.ctx.id.name ?? ROOT))

  exchange(envelope: Envelope<CredentialQuestion>): Promise<Receipt<Finding | Bulletin>> {
    return this.#relay.exchange(envelope)
  }

  #source(name: string): CredentialSource {
    if (name === ROOT) return databases
    return remoteSource(
      () => this.env.CREDENTIALS.getByName(ROOT),
      () => name,
      () => {},
    )
  }
}
