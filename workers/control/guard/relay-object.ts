import { DurableObject } from 'cloudflare:workers'
import type { Chore, RelayService, Seated } from '#shared/fleet/protocol.ts'
import { Relay } from '#shared/fleet/relay.ts'
import type { Message, Reply } from '#shared/guard/lease/protocol.ts'
import type { Envelope } from '#shared/messaging/envelope.ts'
import { pollsOf } from '../polls.ts'

/** An object starts near its first caller, so one that is named after a location ends up there. It stores nothing. */
export class RelayObject extends DurableObject<ControlEnv> implements RelayService {
  readonly #relay = new Relay(this.ctx.id.name ?? '', { CONTROL: pollsOf(this.env), GUARD: this.env.GUARD })

  exchange(envelope: Envelope<Message>): Promise<Seated<Reply>> {
    return this.#relay.exchange(envelope)
  }

  handle(envelope: Envelope<Chore>): Promise<Seated<unknown>> {
    return this.#relay.handle(envelope)
  }
}
