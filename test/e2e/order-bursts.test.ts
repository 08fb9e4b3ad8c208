// The databases are far away here, so orders that are sent together are written together.
import { beforeAll, expect, test } from 'vitest'
import { seededRandom } from '../../bench/edge/clock.ts'
import { Distance } from '../../bench/far/distance.ts'
import { statusesOf, times } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { expectBooksToAgree } from '../support/shop.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const distance = new Distance()
const stack = useStack({
  onLog: (message) => distance.hear(message),
  arrange({ order, merchant }) {
    for (const worker of [order, merchant]) distance.attach(worker)
    return []
  },
})
let tokens
let serial = 0

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'rival')
})

const add = (user, kind, body) => shopApi(stack, tokens[user])('POST', `/${kind}`, body)
const addProduct = async (user, stock) =>
  (await add(user, 'product', { sku: `B-${++serial}`, name: 'Oar', price: 100, stock })).id
const place = (user, body, headers) => stack.call('POST', '/api/order', { token: tokens[user], body, headers })
const one = (productId) => [{ productId, quantity: 1 }]

test.each([1, 2])('orders that compete are refused only for stock that is not there, seed %i', async (seed) => {
  const random = seededRandom(seed)
  const ids = await times(3, () => addProduct('owner', 40))
  const wanted = Array.from({ length: 60 }, () =>
    ids
      .filter((id) => id === ids[0] || random() < 0.5)
      .map((productId) => ({ productId, quantity: random() < 0.2 ? 45 : 1 + Math.floor(random() * 2) }))
      .reverse(),
  )
  const from = distance.spans.length
  const answers = await Promise.all(wanted.map((items) => place('owner', { items })))
  const trips = distance.spans.slice(from).filter(({ kind, subject }) => kind === 'trip' && subject === 'MERCHANT_DB')
  const left = Object.fromEntries(
    (await stack.query('merchant', 'select id, stock from products')).map(({ id, stock }) => [id, stock]),
  )

  for (const [index, { status, json }] of answers.entries()) {
    if (status === 201)
      expect(json).toMatchObject({
        items: wanted[index],
        total: 100 * wanted[index].reduce((sum, { quantity }) => sum + quantity, 0),
      })
    else
      expect([json.code, wanted[index].some(({ productId, quantity }) => left[productId] < quantity)]).toEqual([
        'out_of_stock',
        true,
      ])
  }
  const numbers = answers.flatMap(({ json }) => json.number ?? []).sort((a, b) => a - b)
  expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index))
  expect([numbers.length > 10, Math.min(...ids.map((id) => left[id])) >= 0, trips.length < answers.length]).toEqual([
    true,
    true,
    true,
  ])
  await expectBooksToAgree(stack)
})

test("two shops' orders in one burst keep to their own products, members, keys and numbers", async () => {
  const [ours, theirs, member] = await Promise.all([
    addProduct('owner', 100),
    addProduct('rival', 100),
    add('owner', 'member', { name: 'Crew', email: 'burst@example.com', addresses: ['Quay 1', 'Quay 2'] }),
  ])
  const key = { 'idempotency-key': 'burst' }
  const [forMember, repeats, theirRepeats, withOurProduct, withOurMember] = await Promise.all(
    [
      () => place('owner', { items: one(ours), memberId: member.id }),
      () => place('owner', { items: one(ours) }, key),
      () => place('rival', { items: one(theirs) }, key),
      () => place('rival', { items: one(ours) }),
      () => place('rival', { items: one(theirs), memberId: member.id }),
    ].map((send) => times(5, send)),
  )
  for (const { json } of forMember) expect(json).toMatchObject({ memberName: 'Crew', shipTo: 'Quay 1' })
  for (const [answers, productId] of [
    [repeats, ours],
    [theirRepeats, theirs],
  ]) {
    expect(answers.map(({ json }) => json)).toEqual(Array(5).fill(answers[0].json))
    expect(answers[0].json.items).toMatchObject(one(productId))
  }
  expect(statusesOf([...withOurProduct, ...withOurMember])).toEqual({ 404: 10 })
  expect(
    await stack.query('merchant', 'select stock from products where id in (?, ?) order by stock', ours, theirs),
  ).toEqual([{ stock: 94 }, { stock: 99 }])
  const [{ gaps }] = await stack.query(
    'order',
    'select sum(gap) as gaps from (select max(number) - 1000 - count(number) as gap from orders group by merchant_id)',
  )
  expect(gaps).toBe(0)
})
