import { expect, test } from 'vitest'
import { describeReference, referenceFile } from '../support/reference.ts'
import { useStack } from '../support/stack.ts'

// These files name outside hosts, so they are only ever dry-run.
describeReference('route files from public projects', () => {
  const stack = useStack()

  test('mall-swarm.yml gives its five routes', async () => {
    const answer = await stack.admin(
      'PUT',
      '/api/routes/mall?dryRun=true',
      referenceFile('real-configs/gateway/mall-swarm.yml'),
    )
    expect(answer.json.routes.map((route) => route.id)).toEqual([
      'mall-auth',
      'mall-admin',
      'mall-portal',
      'mall-search',
      'mall-demo',
    ])
    expect([answer.status, answer.json.problems]).toEqual([200, []])
  })
})
