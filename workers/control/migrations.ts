import { env } from 'cloudflare:workers'
import { Migrations } from '#shared/sdk/deployment/migrations.ts'
import journal from '../../migrations/control/meta/_journal.json' with { type: 'json' }

export const migrations = new Migrations(env.CONTROL_DB, journal)
