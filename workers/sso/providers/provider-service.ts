import { and, eq, gt, isNull, type SQL } from 'drizzle-orm'
import { fieldProblem, invalidFields } from '#shared/base/http/fields.ts'
import { type Page, type PageQuery, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { RoleSummary } from '#shared/contracts/directory.ts'
import { db } from '../database.ts'
import { seal } from '../keys/derived.ts'
import { providers, sessions } from '../schema.ts'
import { endSessions } from '../sessions/sessions.ts'
import type { Manager } from '../settings/manager.ts'
import { faultOf, ProviderClient } from './protocol.ts'
import type { NewProvider, Provider, ProviderChange } from './settings.ts'

const MAX_PER_OWNER = 10

/** Providers as one manager may handle them. An operator sees and can delete a shop's, and cannot set it. */
export class ProviderService {
  readonly #manager: Manager

  constructor(manager: Manager) {
    this.#manager = manager
  }

  async list({ after, limit }: PageQuery): Promise<Page<Provider>> {
    const rows = await db
      .select()
      .from(providers)
      .where(and(this.#visible, after ? gt(providers.id, after) : undefined))
      .orderBy(providers.id)
      .limit(limit + 1)
    return pageOf(rows, limit)
  }

  async get(id = ''): Promise<Provider> {
    const which = and(this.#visible, eq(providers.id, id))
    return found(await db.select().from(providers).where(which).get(), 'provider')
  }

  isOwn({ merchantId }: Provider): boolean {
    return merchantId === this.#manager.merchantId
  }

  /** The platform's provider creates operators, so it gives their roles alone. */
  async grantableRoles(): Promise<RoleSummary[]> {
    const audience = this.#manager.merchantId === null ? 'platform' : 'shop'
    return (await this.#manager.roles()).filter((role) => role.audience === audience)
  }

  async create({ id, ...change }: NewProvider): Promise<Provider> {
    const { merchantId } = this.#manager
    const own = merchantId === null ? isNull(providers.merchantId) : eq(providers.merchantId, merchantId)
    if ((await db.$count(providers, own)) >= MAX_PER_OWNER)
      throw new Problem('quota_exceeded', `You can have ${MAX_PER_OWNER} providers. Delete one first.`)
    const provider = await this.#checked({ id, merchantId, sealedSecret: null, createdAt: Date.now() }, change)
    const added = await db.insert(providers).values(provider).onConflictDoNothing().returning({ id: providers.id })
    if (added.length === 0) throw fieldProblem('name_taken', 'id', 'Another provider has this code')
    await this.#record('provider.added', provider)
    return provider
  }

  async replace(before: Provider, change: ProviderChange): Promise<Provider> {
    if (!this.isOwn(before)) throw new Problem('forbidden', "Only the shop's owner can change its provider.")
    // The secret would be sent to the new one, and its users are known by the old.
    if (change.issuer !== before.settings.issuer)
      throw invalidFields([{ field: 'issuer', message: 'Cannot change. Add another provider' }])
    const provider = await this.#checked(before, change)
    const which = and(eq(providers.id, before.id), eq(providers.createdAt, before.createdAt))
    await retryWrite(() => db.update(providers).set(provider).where(which))
    await this.#record('provider.changed', provider)
    return provider
  }

  /** Its users stay, and are known again if the same issuer is added later. */
  async remove(provider: Provider): Promise<void> {
    await endSessions(eq(sessions.providerId, provider.id), [db.delete(providers).where(eq(providers.id, provider.id))])
    await this.#record('provider.deleted', provider)
  }

  async #checked(base: Omit<Provider, 'settings'>, { clientSecret, ...settings }: ProviderChange): Promise<Provider> {
    const roles = await this.grantableRoles()
    const unknown = Object.keys(settings.roles).find((id) => !roles.some((role) => role.id === id))
    if (unknown) throw invalidFields([{ field: 'roles', message: `This provider cannot give the role ${unknown}` }])
    const sealedSecret =
      clientSecret === undefined ? base.sealedSecret : clientSecret && (await seal('providers', clientSecret))
    const provider = { ...base, settings, sealedSecret }
    await new ProviderClient(provider).discover().catch((error: unknown) => {
      throw invalidFields([{ field: 'issuer', message: `Discovery failed. ${faultOf(error)}` }])
    })
    return provider
  }

  get #visible(): SQL | undefined {
    const { merchantId } = this.#manager
    return merchantId === null ? undefined : eq(providers.merchantId, merchantId)
  }

  #record(action: string, { id, settings }: Provider): Promise<void> {
    return this.#manager.record(action, `${id} (${settings.issuer})`)
  }
}
