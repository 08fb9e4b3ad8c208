import { expect, test } from 'vitest'
import { ExpiringMap } from '#shared/base/time/expiring-map.ts'

test('values expire once, in the order of their last setting, and a deleted one not at all', () => {
  const expired = []
  const map = new ExpiringMap((value, now) => expired.push([value, now]))
  map.set('renewed', 'old', 10)
  map.set('left', 'left', 20)
  map.set('deleted', 'deleted', 25)
  map.set('renewed', 'new', 30)
  map.delete('deleted')

  map.expire(19)
  expect([[...map.values()], expired]).toEqual([['left', 'new'], []])
  map.expire(20)
  expect([map.has('left'), map.get('renewed')]).toEqual([false, 'new'])
  map.expire(40)
  map.expire(50)
  expect(expired).toEqual([
    ['left', 20],
    ['new', 40],
  ])
})
