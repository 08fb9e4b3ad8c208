import { join } from 'node:path'
import { expect, test } from 'vitest'
import { describeReference, referenceFile, referenceJson } from '../support/reference.ts'
import { useStack } from '../support/stack.ts'

// These files name outside hosts, so they are only ever dry-run.
describeReference('route files from public projects', () => {
  const stack = useStack()
  const files = referenceJson('real-configs/index.json').filter(({ kind }) => kind.startsWith('gateway'))
  const dryRun = (file, query = '') =>
    stack.admin('PUT', `/api/routes/tried?dryRun=true${query}`, referenceFile(join('real-configs', file)))
  const idsOf = (answer) => answer.json.routes.map((route) => route.id)

  test.each(files)(
    '$file gives its routes, and errors only for what is its own',
    async ({ file, routeIds, routeIdsByProfile = {}, customNames }) => {
      const answer = await dryRun(file)
      expect([answer.status, idsOf(answer)]).toEqual([200, routeIds])
      for (const [profile, ids] of Object.entries(routeIdsByProfile))
        expect(idsOf(await dryRun(file, `&profile=${profile}`))).toEqual(ids)

      const known = /^(https?|wss?|lb|forward|no):/
      const schemes = answer.json.routes.filter(({ uri }) => !known.test(uri)).map(({ uri }) => uri.split(':')[0])
      const lacking = new Set([...customNames, ...schemes])
      const errors = answer.json.problems.filter(({ severity }) => severity === 'error')
      expect(
        new Set(errors.map(({ message }) => [...lacking].find((name) => message.includes(name)) ?? message)),
      ).toEqual(lacking)
      expect(errors.filter(({ route, line }) => !route || !line)).toEqual([])
    },
  )

  test('all of them load once their own names have aliases', async () => {
    const filters = Object.fromEntries(files.flatMap(({ customNames }) => customNames).map((name) => [name, []]))
    await stack.publish(['aliases', { filters, schemes: { grayLb: 'lb' } }])
    for (const { file } of files)
      expect(
        (await dryRun(file)).json.problems.filter(({ severity }) => severity === 'error'),
        file,
      ).toEqual([])
  })
})
