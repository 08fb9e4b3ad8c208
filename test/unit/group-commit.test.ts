import { expect, onTestFinished, test } from 'vitest'
import { GroupCommit } from '#shared/base/sql/group-commit.ts'
import { Clock } from '../../bench/edge/clock.ts'

/** Writes that take 150 ms, and that double each number. `refuse` returns the error for a group, if any. */
function doubling(refuse = () => {}) {
  const clock = new Clock(0)
  onTestFinished(() => clock[Symbol.dispose]())
  const groups = []
  async function write(jobs) {
    groups.push(jobs)
    await new Promise((resolve) => setTimeout(resolve, 150))
    if (refuse(jobs)) throw new Error(refuse(jobs))
    return jobs.map((job) => 2 * job)
  }
  const commits = new GroupCommit({ keyOf: String, rowsOf: () => 100, write, waitUntil() {} })
  async function run(...jobs) {
    const results = jobs.map((job) =>
      commits.run(job).then(
        (result) => [result, clock.now],
        ({ message }) => message,
      ),
    )
    await clock.advance(1000)
    return Promise.all(results)
  }
  return { groups, run }
}

test('the first write leaves at once, and those that come meanwhile leave together without waiting for it', async () => {
  const { groups, run } = doubling()
  expect(await run(1, 2, 3, 2)).toEqual([
    [2, 150],
    [4, 160],
    [6, 160],
    [4, 160],
  ])
  expect(groups).toEqual([[1], [2, 3]])
})

test('a group is closed when it is full', async () => {
  const { groups, run } = doubling()
  await run(1, 2, 3, 4, 5, 6, 7, 8)
  expect(groups).toEqual([[1], [2, 3, 4, 5, 6], [7, 8]])
})

test('a job that breaks a constraint fails alone', async () => {
  const { run } = doubling((jobs) => jobs.includes(3) && 'SQLITE_CONSTRAINT')
  expect(await run(1, 2, 3)).toEqual([[2, 150], [4, 310], 'SQLITE_CONSTRAINT'])
})

test('an overloaded database is not asked again', async () => {
  const { groups, run } = doubling(() => 'overloaded')
  expect(await run(1, 2, 3)).toEqual(['overloaded', 'overloaded', 'overloaded'])
  expect(groups).toHaveLength(2)
})
