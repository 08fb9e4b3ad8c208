import { and, desc, eq, type SQL } from 'drizzle-orm'
import { v7 as uuidv7 } from 'uuid'
import type { Edit, Store } from '#shared/back-office/records/collection.ts'
import { withIsoDate } from '#shared/back-office/records/fields.ts'
import { contains, type ListQuery, listCondition } from '#shared/back-office/records/listing.ts'
import { fieldProblem, invalidFields } from '#shared/base/http/fields.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { Actor, type Statement } from './actor.ts'
import type { categories, modules, resources } from './schema.ts'

/** Of each level. A user's whole menu travels with every request to the back office. */
export const MAX_MENU_ENTRIES = 200

export type MenuEntry<Input> = Input & { id: string; createdAt: string; builtIn: boolean }

/** What the three levels of the menu tree have in common. Only operators change it. */
export abstract class MenuStore<Input extends { name: string }, Query extends ListQuery>
  extends Actor
  implements Store<MenuEntry<Input>, Input, Query>
{
  protected abstract readonly noun: string
  protected abstract readonly table: typeof categories | typeof modules | typeof resources
  /** The field that names its parent. */
  protected readonly parent?: keyof Input & string
  /** What Breakwater's own pages depend on, and so cannot change in an entry that it ships. */
  protected readonly fixed: (keyof Input & string)[] = []

  protected filter(_query?: Query): SQL | undefined {
    return undefined
  }

  protected afterCreating(_id: string): Statement[] {
    return []
  }

  protected beforeRemoving(_id: string): Statement[] {
    return []
  }

  async list(query: Query): Promise<Page<MenuEntry<Input>>> {
    const { table } = this
    return pageOf(
      await this.#select(
        and(this.filter(query), listCondition(table, query, this.timeZone), contains(table.name, query.q)),
        query.limit + 1,
      ),
      query.limit,
    )
  }

  all(): Promise<MenuEntry<Input>[]> {
    return this.#select(this.filter(), MAX_MENU_ENTRIES)
  }

  async get(id: string): Promise<MenuEntry<Input>> {
    return found((await this.#select(and(this.filter(), eq(this.table.id, id)), 1))[0], this.noun)
  }

  async create(input: Input): Promise<MenuEntry<Input>> {
    if ((await this.db.$count(this.table)) >= MAX_MENU_ENTRIES)
      throw new Problem('quota_exceeded', `The menu may have ${MAX_MENU_ENTRIES} of these.`)
    const id = uuidv7()
    await this.#save(
      [
        this.db.insert(this.table).values({ position: 0, ...input, id, createdAt: Date.now() }),
        ...this.afterCreating(id),
      ],
      'created',
      input,
    )
    return this.get(id)
  }

  async update({ before, after, changes }: Edit<MenuEntry<Input>, Input>): Promise<MenuEntry<Input>> {
    const { id } = before
    const changed = before.builtIn && this.fixed.find((field) => `${before[field]}` !== `${after[field]}`)
    if (changed) throw fieldProblem('built_in', changed, 'Cannot change in an entry that comes with Breakwater')
    await this.#save(this.setting(this.table, id, changes), 'changed', after)
    return this.get(id)
  }

  async remove(id: string): Promise<void> {
    this.requireOperator()
    const { name, builtIn } = await this.get(id)
    if (builtIn) throw new Problem('built_in', `${name} comes with Breakwater, and cannot be deleted.`)
    const statements = [...this.beforeRemoving(id), this.db.delete(this.table).where(eq(this.table.id, id))]
    await this.commit(statements, { merchantId: null, action: `${this.noun}.deleted`, subject: name }).catch(
      (error: unknown) => {
        throw violates(error, 'FOREIGN KEY')
          ? new Problem('in_use', `${name} is not empty. Move or delete what is in it first.`)
          : error
      },
    )
  }

  #save(statements: Statement[], verb: string, input: Input): Promise<void> {
    this.requireOperator()
    return this.commit(statements, {
      merchantId: null,
      action: `${this.noun}.${verb}`,
      subject: input.name,
      detail: JSON.stringify(input),
    }).catch((error: unknown) => {
      if (violates(error, 'UNIQUE')) throw fieldProblem('name_taken', 'code', 'Another resource has this code')
      throw violates(error, 'FOREIGN KEY')
        ? invalidFields([{ field: this.parent ?? '', message: 'Does not exist' }])
        : error
    })
  }

  async #select(where: SQL | undefined, limit: number): Promise<MenuEntry<Input>[]> {
    const rows = await this.db.select().from(this.table).where(where).orderBy(desc(this.table.id)).limit(limit)
    // Each subclass's input is the columns of its table, which drizzle cannot follow through a union of tables.
    return rows.map(withIsoDate) as unknown as MenuEntry<Input>[]
  }
}
