import { and, eq, inArray, isNull } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { v7 as uuidv7 } from 'uuid'
import { email } from '#shared/back-office/records/fields.ts'
import { describeError } from '#shared/base/runtime/log.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { oneOf } from '#shared/base/sql/values.ts'
import { type DirectoryService, OPERATOR_ROLE, type OutsideUser, OWNER_ROLE } from '#shared/contracts/directory.ts'
import { hasEmail } from './accounts.ts'
import { changesBetween, type Statement } from './actor.ts'
import { giveRoles, usableBy } from './roles.ts'
import { auditLog, outsideLinks, roles, userRoles, users } from './schema.ts'
import { personName, username } from './user-fields.ts'

type Admission = Awaited<ReturnType<DirectoryService['admitOutsideUser']>>
type User = Pick<typeof users.$inferSelect, 'id' | 'username' | 'merchantId'>

const USER = { id: users.id, username: users.username, merchantId: users.merchantId }

/** One sign-in through an outside provider, as far as it concerns users and their roles. */
export class OutsideSignIn {
  readonly #db: DrizzleD1Database
  readonly #outsider: OutsideUser
  readonly #now: number

  constructor(db: DrizzleD1Database, outsider: OutsideUser, now: number) {
    this.#db = db
    this.#outsider = outsider
    this.#now = now
  }

  admit(): Promise<Admission> {
    // Two first sign-ins at once both try to make the link. The second then finds it.
    return this.#admit().catch((error: unknown) => (violates(error, 'UNIQUE') ? this.#admit() : Promise.reject(error)))
  }

  async #admit(): Promise<Admission> {
    const { linkTo, merchantId } = this.#outsider
    const linked = await this.#linkedUser()
    if (linked && linkTo && linked.id !== linkTo) return { refusal: 'linked to another' }
    const user = linked ?? (await (linkTo ? this.#userById(linkTo) : this.#userByEmail()))
    if (!user) return linkTo ? { refusal: 'not of this shop' } : this.#create()
    if (merchantId !== null && user.merchantId !== merchantId) return { refusal: 'not of this shop' }
    if (!linked) await this.#commit(user, 'provider.linked', [], [this.#link(user.id)])
    if (user.merchantId === merchantId) await this.#updateRoles(user)
    return { userId: user.id, isNewLink: !linked }
  }

  #linkedUser(): Promise<User | undefined> {
    const { merchantId, issuer, subject } = this.#outsider
    return this.#db
      .select(USER)
      .from(outsideLinks)
      .innerJoin(users, eq(users.id, outsideLinks.userId))
      .where(
        and(
          eq(outsideLinks.owner, merchantId ?? ''),
          eq(outsideLinks.issuer, issuer),
          eq(outsideLinks.subject, subject),
        ),
      )
      .get()
  }

  #userById(id: string): Promise<User | undefined> {
    return this.#db.select(USER).from(users).where(eq(users.id, id)).get()
  }

  /** Only if both sides have verified the address, one user has it, and the provider does not know them as another. */
  async #userByEmail(): Promise<User | undefined> {
    const { merchantId, issuer, profile } = this.#outsider
    if (!profile.email || !profile.emailVerified) return undefined
    // A shop's owner can take over its users, so the platform's provider must not lead anyone into one unasked.
    const isInReach = merchantId === null ? isNull(users.merchantId) : eq(users.merchantId, merchantId)
    const [match, another] = await this.#db
      .select({ user: USER, link: outsideLinks.id })
      .from(users)
      .leftJoin(outsideLinks, and(eq(outsideLinks.userId, users.id), eq(outsideLinks.issuer, issuer)))
      .where(and(hasEmail(profile.email), eq(users.emailVerified, true), isInReach))
      .limit(2)
    return another || match?.link ? undefined : match?.user
  }

  /** A provider such as Google vouches for anyone at all, so only someone who gets a role gets an account. */
  async #create(): Promise<Admission> {
    const { merchantId, usernames, profile, grantedRoleIds } = this.#outsider
    const names = usernames.flatMap((name) => username.safeParse(name).data ?? [])
    const [granted, taken] = await Promise.all([
      this.#usableRoles(grantedRoleIds),
      this.#db.select({ name: users.username }).from(users).where(inArray(users.username, names)),
    ])
    if (granted.length === 0) return { refusal: 'no role' }
    const free = names.find((name) => !taken.some((user) => user.name === name))
    if (!free) return { refusal: 'no name' }
    const address = email.safeParse(profile.email).data
    const user = {
      id: uuidv7(),
      merchantId,
      username: free,
      name: personName.safeParse(profile.name).data,
      givenName: personName.safeParse(profile.givenName).data,
      familyName: personName.safeParse(profile.familyName).data,
      email: address,
      // Every application believes this claim, so a shop must not be able to make it of a stranger's address.
      emailVerified: merchantId === null && !!address && profile.emailVerified,
      createdAt: this.#now,
    }
    await this.#commit(user, 'user.created', changesBetween([], namesOf(granted)), [
      this.#db.insert(users).values(user),
      giveRoles(this.#db, user.id, idsOf(granted)),
      this.#link(user.id),
    ])
    return { userId: user.id, isNewLink: false }
  }

  async #updateRoles(user: User, kept: string[] = []): Promise<void> {
    const db = this.#db
    const { managedRoleIds, grantedRoleIds } = this.#outsider
    const [managed, held] = await Promise.all([
      this.#usableRoles(managedRoleIds),
      db.select({ id: userRoles.roleId }).from(userRoles).where(eq(userRoles.userId, user.id)),
    ])
    const isHeld = (id: string): boolean => idsOf(held).includes(id)
    const gained = managed.filter(({ id }) => grantedRoleIds.includes(id) && !isHeld(id))
    const lost = managed.filter(({ id }) => !grantedRoleIds.includes(id) && isHeld(id) && !kept.includes(id))
    if (gained.length + lost.length === 0) return
    await this.#commit(user, 'user.changed', changesBetween(namesOf(lost), namesOf(gained)), [
      giveRoles(db, user.id, idsOf(gained)),
      db.delete(userRoles).where(and(eq(userRoles.userId, user.id), inArray(userRoles.roleId, oneOf(idsOf(lost))))),
    ]).catch((error: unknown) =>
      // A mistake in the mapping must not leave a shop without an owner.
      describeError(error).includes('last_owner')
        ? this.#updateRoles(user, [OWNER_ROLE, OPERATOR_ROLE])
        : Promise.reject(error),
    )
  }

  #usableRoles(ids: string[]): Promise<{ id: string; name: string }[]> {
    return this.#db
      .select({ id: roles.id, name: roles.name })
      .from(roles)
      .where(and(inArray(roles.id, oneOf(ids)), usableBy(this.#outsider.merchantId)))
  }

  #link(userId: string): Statement {
    const { merchantId, issuer, subject, linkTo } = this.#outsider
    return this.#db.insert(outsideLinks).values({
      id: uuidv7(),
      owner: merchantId ?? '',
      issuer,
      subject,
      userId,
      isAddedByUser: !!linkTo,
      createdAt: this.#now,
    })
  }

  async #commit({ merchantId, username }: User, action: string, changes: string[], writes: Statement[]): Promise<void> {
    const entry = { merchantId, action, actor: this.#outsider.issuer, subject: username, detail: changes.join(', ') }
    await this.#db.batch([
      this.#db.insert(auditLog).values({ ...entry, id: uuidv7(), createdAt: this.#now }),
      ...writes,
    ])
  }
}

function idsOf(items: { id: string }[]): string[] {
  return items.map(({ id }) => id)
}

function namesOf(items: { name: string }[]): string[] {
  return items.map(({ name }) => name)
}
