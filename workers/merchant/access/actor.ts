import { eq, type SQL } from 'drizzle-orm'
import type { BatchItem } from 'drizzle-orm/batch'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import type { SQLiteColumn, SQLiteTable, SQLiteUpdateSetSource } from 'drizzle-orm/sqlite-core'
import type { Context } from 'hono'
import { v7 as uuidv7 } from 'uuid'
import { Problem } from '#shared/base/http/problem.ts'
import { describeError } from '#shared/base/runtime/log.ts'
import { writeOnce } from '#shared/base/sql/retry.ts'
import type { Principal } from '#shared/identity/principal.ts'
import type { MerchantApp } from '../context.ts'
import { auditLog, resources, roleResources, userRoles } from './schema.ts'

export type Statement = BatchItem<'sqlite'>

export interface AuditEntry {
  merchantId: string | null
  action: string
  subject: string
  detail?: string
}

/** Whoever is managing users and rights: an operator, who sees every shop, or someone in one shop. */
export class Actor {
  readonly db: DrizzleD1Database
  readonly principal: Principal
  readonly #ip: string | undefined

  constructor(c: Context<MerchantApp>) {
    this.db = drizzle(c.env.MERCHANT_DB)
    this.principal = c.var.principal
    this.#ip = c.req.header('cf-connecting-ip')
  }

  get isOperator(): boolean {
    return this.principal.merchant === null
  }

  get timeZone(): string | undefined {
    return this.principal.merchant?.timeZone
  }

  /** The rows that they can see, of those that belong to `wanted` if that is given. */
  within(merchantId: SQLiteColumn, wanted?: string): SQL | undefined {
    const id = this.principal.merchant?.id ?? wanted
    return id === undefined ? undefined : eq(merchantId, id)
  }

  /** Whose a new record is. Only an operator has a say in it. */
  owner(wanted: string | null): string | null {
    return this.principal.merchant?.id ?? wanted
  }

  requireOperator(): void {
    if (!this.isOperator) throw new Problem('forbidden', 'Only a platform operator can do this.')
  }

  /** Nobody hands out, or takes charge of, more than they have themselves. */
  async requireHolding(codes: string[], action: string): Promise<void> {
    const held = await this.heldCodes()
    const lacking = codes.filter((code) => !held.includes(code))
    if (lacking.length > 0)
      throw new Problem(
        'forbidden',
        `You cannot ${action}: it involves ${[...new Set(lacking)].join(', ')}, which you do not have.`,
      )
  }

  /** Read afresh: the principal can be 5 s old, and would lack a resource that was made just now. */
  async heldCodes(): Promise<string[]> {
    const { kind, id, permissions } = this.principal
    if (kind !== 'user') return permissions
    const rows = await this.db
      .selectDistinct({ code: resources.code })
      .from(userRoles)
      .innerJoin(roleResources, eq(roleResources.roleId, userRoles.roleId))
      .innerJoin(resources, eq(resources.id, roleResources.resourceId))
      .where(eq(userRoles.userId, id))
    return rows.map(({ code }) => code)
  }

  /** No statement if there is nothing to set. */
  setting<Table extends SQLiteTable & { id: SQLiteColumn }>(
    table: Table,
    id: string,
    fields: SQLiteUpdateSetSource<Table>,
  ): Statement[] {
    const isEmpty = Object.values(fields).every((value) => value === undefined)
    return isEmpty ? [] : [this.db.update(table).set(fields).where(eq(table.id, id))]
  }

  /** Runs the statements and logs them, in one transaction. */
  async commit(statements: Statement[], entry: AuditEntry): Promise<void> {
    const id = uuidv7()
    const logged = this.db
      .insert(auditLog)
      .values({ ...entry, id, actor: this.principal.name, ip: this.#ip, createdAt: Date.now() })
    try {
      await writeOnce<unknown>(
        () => this.db.batch([logged, ...statements]),
        () => this.db.select().from(auditLog).where(eq(auditLog.id, id)).get(),
      )
    } catch (error) {
      // Triggers keep these rules, so that two owners who demote each other at once cannot both succeed.
      if (describeError(error).includes('last_owner')) {
        throw new Problem(
          'last_owner',
          'A shop must keep an active owner, and the platform an active operator. Appoint another first.',
        )
      }
      throw error
    }
  }
}

/** `+a, -b`, for the audit log. */
export function changesBetween(before: string[], after: string[]): string[] {
  return [
    ...after.filter((name) => !before.includes(name)).map((name) => `+${name}`),
    ...before.filter((name) => !after.includes(name)).map((name) => `-${name}`),
  ]
}
