import { expect, test } from 'vitest'
import { migrationsOf } from '../../cli/variables.ts'
import { publishConfig } from '../support/nacos.ts'
import { runTimers } from '../support/shop.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

// As after a plain `wrangler deploy`, nobody has told the workers that their databases are migrated.
const stack = useStack({
  clock: true,
  arrange(workers) {
    for (const { bindings } of Object.values(workers)) delete bindings.BREAKWATER_MIGRATED
    return []
  },
})

test('workers that are ahead of their migrations say so, change nothing, and recover when they are applied', async () => {
  const { owner: token } = await accessTokens(stack, 'owner')
  const owners = ['control', 'merchant', 'order', 'sso']
  const rename = (from, to) =>
    Promise.all(
      owners.map((owner) => {
        const name = migrationsOf(owner).at(-1)
        return stack.query(owner, 'update d1_migrations set name = ? where name = ?', to + name, from + name)
      }),
    )
  const writes = async () => [
    await stack.admin('PUT', '/api/routes/late', '[]'),
    await publishConfig(stack, { dataId: 'late.yml', content: 'a: 1' }),
    await stack.call('POST', '/api/product', { token, body: { sku: 'LATE', name: 'Oar', price: 100 } }),
    await stack.call('POST', '/api/member', { token, body: { name: 'Rowing Club', phone: '5550123' } }),
    await stack.call('POST', '/sso/register', {
      token: stack.secrets.adminToken,
      body: { redirect_uris: ['https://app.example.com/callback'] },
    }),
  ]

  await rename('', 'lacking ')
  await stack.stop()
  // A start of the stack's own would migrate.
  await stack.start({ migrate: false })
  expect(await stack.call('GET', '/_admin/health')).toMatchObject({
    status: 503,
    json: {
      code: 'migration_pending',
      detail: expect.stringContaining('npm run deploy'),
      pendingMigrations: Object.fromEntries(owners.map((owner) => [owner, migrationsOf(owner).slice(-1)])),
    },
  })
  expect((await writes()).map(({ status }) => status)).toEqual([503, 503, 503, 503, 503])
  expect(await runTimers(stack, 60)).toBe('exception')
  expect((await stack.call('GET', '/api/order', { token })).status).toBe(200)

  await rename('lacking ', '')
  await stack.clock.skip(5000)
  expect((await stack.call('GET', '/_admin/health')).json).toEqual({ status: 'UP' })
  expect((await writes()).map(({ status }) => status)).toEqual([200, 200, 201, 201, 201])
})
