import { and, desc, eq, getTableColumns, inArray, notInArray, type SQL, sql } from 'drizzle-orm'
import type { Context } from 'hono'
import { v7 as uuidv7 } from 'uuid'
import * as z from 'zod'
import { defineCollection, type Edit, type Store } from '#shared/back-office/records/collection.ts'
import { email, id, optional, Stored, withIsoDate } from '#shared/back-office/records/fields.ts'
import { contains, ListQuery, listCondition } from '#shared/back-office/records/listing.ts'
import { fieldProblem, invalidFields } from '#shared/base/http/fields.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { oneOf } from '#shared/base/sql/values.ts'
import { LINK_LIFETIME_MS, normaliseUsername, SETUP_PATH } from '#shared/contracts/directory.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { HAS_MAIL } from '#shared/sdk/deployment/variables.ts'
import type { MerchantApp } from '../context.ts'
import { Actor, type AuditEntry, changesBetween, type Statement } from './actor.ts'
import { codesOfRoles, giveRoles, usableBy } from './roles.ts'
import { directoryChanges, merchants, roles, setupLinks, userRoles, users } from './schema.ts'
import { MAX_ROLES, personName, username } from './user-fields.ts'

const UserInput = z.object({
  username,
  /** A PUT that leaves out one of these three keeps it, since older callers do not know them. */
  name: personName.nullish(),
  givenName: personName.nullish(),
  familyName: personName.nullish(),
  email: optional(email),
  sex: optional(z.enum(['female', 'male', 'other'])),
  active: z.boolean().default(true),
  /** For operators, and only when creating. Null makes another operator. */
  merchantId: optional(id),
  roleIds: z.array(id).max(MAX_ROLES).default([]),
})
type UserInput = z.infer<typeof UserInput>

const User = UserInput.extend({
  ...Stored.shape,
  emailVerified: z.boolean(),
  merchantName: z.string().nullable(),
  roles: z.array(z.object({ id: z.string(), name: z.string() })),
})
export type User = z.infer<typeof User>

const UserQuery = ListQuery.extend({ merchantId: id.optional(), roleId: id.optional() })
type UserQuery = z.infer<typeof UserQuery>

export const SetupLink = z.object({ url: z.string(), expiresAt: z.iso.datetime() })

export class Users extends Actor implements Store<User, UserInput, UserQuery> {
  async list({ merchantId, roleId, ...query }: UserQuery): Promise<Page<User>> {
    const hasRole = roleId
      ? inArray(users.id, this.db.select({ id: userRoles.userId }).from(userRoles).where(eq(userRoles.roleId, roleId)))
      : undefined
    const where = and(
      this.within(users.merchantId, merchantId),
      listCondition(users, query, this.timeZone),
      contains(users.username, query.q && normaliseUsername(query.q)),
      hasRole,
    )
    return pageOf(await this.#select(where, query.limit + 1), query.limit)
  }

  async get(id: string): Promise<User> {
    return found((await this.#select(and(this.within(users.merchantId), eq(users.id, id)), 1))[0], 'user')
  }

  async create({ roleIds, ...input }: UserInput): Promise<User> {
    const row = { ...input, id: uuidv7(), merchantId: this.owner(input.merchantId), createdAt: Date.now() }
    const names = await this.#checkRoles(roleIds, row.merchantId)
    const entry = {
      merchantId: row.merchantId,
      action: 'user.created',
      subject: row.username,
      detail: changesBetween([], names).join(', '),
    }
    await this.#save([this.db.insert(users).values(row), giveRoles(this.db, row.id, roleIds)], entry)
    return this.get(row.id)
  }

  async update({ before, after, changes }: Edit<User, UserInput>): Promise<User> {
    const { id, merchantId } = await this.#manageable(before)
    const { roleIds, merchantId: _fixed, ...fields } = changes
    const held = before.roles.map(({ name }) => name)
    const detail = [
      ...changesBetween(held, roleIds ? await this.#checkRoles(roleIds, merchantId) : held),
      ...(after.active === before.active ? [] : [after.active ? 'enabled' : 'disabled']),
      ...(after.username === before.username ? [] : [`was ${before.username}`]),
    ].join(', ')
    const statements = [
      ...this.setting(users, id, { ...fields, updatedAt: Date.now() }),
      ...(roleIds ? this.#replaceRoles(id, roleIds) : []),
    ]
    await this.#save(statements, { merchantId, action: 'user.changed', subject: after.username, detail })
    return this.get(id)
  }

  async remove(id: string): Promise<void> {
    const { db } = this
    const { merchantId, username: subject } = await this.#manageable(await this.get(id))
    const statements = [
      db.delete(setupLinks).where(eq(setupLinks.userId, id)),
      db.delete(userRoles).where(eq(userRoles.userId, id)),
      db.delete(users).where(eq(users.id, id)),
    ]
    await this.commit(statements, { merchantId, action: 'user.deleted', subject })
  }

  /** An invitation and a reset are the same thing: a link, good once, that lets its holder choose the password. */
  async issueLink(id: string, origin: string): Promise<z.infer<typeof SetupLink>> {
    const { merchantId, username: subject } = await this.#manageable(await this.get(id))
    const token = randomSecret()
    const link = { digest: digestOf(token), expiresAt: Date.now() + LINK_LIFETIME_MS }
    const stored = this.db
      .insert(setupLinks)
      .values({ userId: id, ...link })
      .onConflictDoUpdate({ target: setupLinks.userId, set: link })
    await this.commit([stored], { merchantId, action: 'user.link_issued', subject })
    return { url: `${origin}${SETUP_PATH}?token=${token}`, expiresAt: new Date(link.expiresAt).toISOString() }
  }

  /** The SSO worker writes the message, since it knows whether they have a password. */
  async invite(id: string, origin: string): Promise<void> {
    const { merchantId, username: subject, email, active } = await this.#manageable(await this.get(id))
    if (!HAS_MAIL) throw new Problem('no_mail_sender', 'This deployment sends no mail. Issue a link, and pass it on.')
    if (!email) throw invalidFields([{ field: 'email', message: `${subject} has no address` }])
    if (!active) throw invalidFields([{ field: 'active', message: `${subject} is disabled` }])
    const queued = this.db
      .insert(directoryChanges)
      .select(sql`select null, 'user invited', id, link_epoch, ${origin} from ${users} where id = ${id}`)
    await this.commit([queued], { merchantId, action: 'user.invited', subject, detail: email })
  }

  /** Changing a user, or holding their reset link, is as good as being them. */
  async #manageable(user: User): Promise<User> {
    await this.requireHolding(await codesOfRoles(this.db, user.roleIds), `manage ${user.username}`)
    return user
  }

  async #checkRoles(roleIds: string[], merchantId: string | null): Promise<string[]> {
    const rows = await this.db
      .select()
      .from(roles)
      .where(and(inArray(roles.id, oneOf(roleIds)), usableBy(merchantId)))
    const unusable = roleIds.find((roleId) => !rows.some((row) => row.id === roleId))
    if (unusable)
      throw invalidFields([
        { field: 'roleIds', message: `${merchantId ? 'This shop' : 'An operator'} has no role ${unusable}` },
      ])
    await this.requireHolding(await codesOfRoles(this.db, roleIds), 'give these roles')
    return rows.map(({ name }) => name)
  }

  #replaceRoles(id: string, roleIds: string[]): Statement[] {
    return [
      giveRoles(this.db, id, roleIds),
      this.db.delete(userRoles).where(and(eq(userRoles.userId, id), notInArray(userRoles.roleId, oneOf(roleIds)))),
    ]
  }

  #save(statements: Statement[], entry: AuditEntry): Promise<void> {
    return this.commit(statements, entry).catch((error: unknown) => {
      if (violates(error, 'UNIQUE')) throw fieldProblem('name_taken', 'username', 'Someone already has this name')
      throw violates(error, 'FOREIGN KEY')
        ? invalidFields([{ field: 'merchantId', message: 'There is no such merchant' }])
        : error
    })
  }

  async #select(where: SQL | undefined, limit: number): Promise<User[]> {
    const held = sql<string>`(select json_group_array(json_object('id', r.id, 'name', r.name)) from user_roles ur join roles r on r.id = ur.role_id where ur.user_id = users.id)`
    const rows = await this.db
      .select({ ...getTableColumns(users), merchantName: merchants.name, held })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .where(where)
      .orderBy(desc(users.id))
      .limit(limit)
    return rows.map(({ held, ...row }) => {
      const roles = User.shape.roles.parse(JSON.parse(held))
      return { ...withIsoDate(row), roles, roleIds: roles.map((role) => role.id) }
    })
  }
}

export const userCollection = defineCollection({
  noun: 'user',
  plural: 'users',
  item: User,
  input: UserInput,
  query: UserQuery,
  readOnly: { merchantId: 'A user cannot move to another merchant' },
  open: (c: Context<MerchantApp>) => new Users(c),
})
