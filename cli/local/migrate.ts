import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { unstable_splitSqlQuery } from 'wrangler'
import { migrationsOf } from '../variables.ts'
import { type DatabaseOwner, ROOT } from '../workers.ts'

/** Applies each new migration in one transaction, and notes it where `wrangler d1 migrations` would. */
export async function migrate(database: D1Database, owner: DatabaseOwner): Promise<void> {
  const folder = join(ROOT, 'migrations', owner)
  const [, applied] = await database.batch<{ name: string }>([
    database.prepare(
      'create table if not exists d1_migrations (id integer primary key autoincrement, name text unique, ' +
        'applied_at timestamp default current_timestamp not null)',
    ),
    database.prepare('select name from d1_migrations'),
  ])
  const done = new Set(applied?.results.map((row) => row.name))
  for (const name of migrationsOf(owner).filter((each) => !done.has(each))) {
    const statements = unstable_splitSqlQuery(readFileSync(join(folder, name), 'utf8'))
    await database.batch([
      ...statements.map((statement) => database.prepare(statement)),
      database.prepare('insert into d1_migrations (name) values (?)').bind(name),
    ])
  }
}
