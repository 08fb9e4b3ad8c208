import { env } from 'cloudflare:workers'
import { Migrations } from '#shared/sdk/deployment/migrations.ts'
import journal from '../../migrations/sso/meta/_journal.json' with { type: 'json' }

export const migrations = new Migrations(env.SSO_DB, journal)
