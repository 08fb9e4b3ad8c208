import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { beforeAll, describe, expect, test } from 'vitest'
import { statusesOf, times } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { logQueries, scanningQueries } from '../support/query-plans.ts'
import { expectImportToResume, finishImport } from '../support/shop.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ arrange: logQueries })
let token
let api

beforeAll(async () => {
  token = (await accessTokens(stack, 'owner')).owner
  api = shopApi(stack, token)
})

const attempt = (method, path, body) => stack.call(method, `/api${path}`, { token, body })
const add = (sku, name, fields) => api('POST', '/product', { sku, name, price: 100, stock: 10, ...fields })
const find = async (query, kind = 'product') => (await api('GET', `/${kind}?${new URLSearchParams(query)}`)).items

const finish = (kind, preview) => finishImport(api, kind, preview)
const load = async (kind, file) => finish(kind, await api('POST', `/${kind}/import`, file))

test('search ignores accents and case, finds Chinese words, and stays in the shop', async () => {
  await Promise.all([add('S-1', 'Crème brûlée Straße'), add('S-2', '特级龙井绿茶'), add('S-3', '井龙 100% "tea"')])
  const cases = {
    creme: ['S-1'],
    'BRÛL strasse': ['S-1'],
    龙井: ['S-2'],
    绿茶: ['S-2'],
    井: ['S-2', 'S-3'],
    '"tea*': ['S-3'],
    's-2': ['S-2'],
    '%': [],
    sencha: [],
  }
  for (const [q, skus] of Object.entries(cases))
    expect([q, (await find({ q })).map(({ sku }) => sku).sort()]).toEqual([q, skus])

  const first = await api('GET', '/product?q=井&limit=1'.replace('井', encodeURI))
  const [second] = await find({ q: '井', after: first.next })
  await api('PATCH', `/product/${second.id}`, { name: 'Renamed' })
  expect([(await find({ q: '井' })).map(({ id }) => id), (await find({ q: 'renam' })).length]).toEqual([
    [first.items[0].id],
    1,
  ])
})

test('of two edits of one version, the second is refused, and a sale is no edit', async () => {
  const product = await add('E-1', 'Bell')
  await api('POST', '/order', { items: [{ productId: product.id, quantity: 1 }] })
  expect(
    statusesOf(await times(2, (price) => attempt('PUT', `/product/${product.id}`, { ...product, price }))),
  ).toEqual({ 200: 1, 409: 1 })
  expect((await attempt('PUT', `/product/${product.id}`, { ...product, version: undefined })).status).toBe(422)
  expect([
    (await attempt('PATCH', `/product/${product.id}`, { stock: 99 })).status,
    (await attempt('DELETE', `/product/${product.id}`)).json.code,
  ]).toEqual([422, 'in_use'])
})

test('stock is adjusted once for a reference, never below zero, and shows as low', async () => {
  const { id } = await add('A-1', 'Cleat')
  expect(
    statusesOf(await times(3, () => attempt('POST', `/product/${id}/stock`, { change: -6, reference: 'count' }))),
  ).toEqual({ 200: 3 })
  expect((await attempt('POST', `/product/${id}/stock`, { change: -5 })).json.code).toBe('out_of_stock')
  expect((await api('GET', `/product/${id}/stock`)).items.map(({ change }) => change)).toEqual([-6, 10])
  expect((await find({ show: 'low-stock' }))[0].id).toBe(id)
})

test('the public catalogue has only what is on sale, and can be cached', async () => {
  const { id } = await add('P-1', 'Secret prototype', { onSale: false })
  const { json, headers } = await stack.call('GET', '/api/catalogue/demo-harbour')
  expect([json.items.some((item) => item.id === id), 'stock' in json.items[0], headers['cache-control']]).toEqual([
    false,
    false,
    'public, max-age=60',
  ])
  expect(
    (await stack.call('GET', '/api/catalogue/demo-harbour', { headers: { 'if-none-match': headers.etag } })).status,
  ).toBe(304)
  expect((await attempt('POST', '/order', { items: [{ productId: id, quantity: 1 }] })).json.code).toBe('off_sale')
})

test("dates filter by the shop's own calendar", async () => {
  const all = await find({ limit: 100 }, 'order')
  const dayOf = ({ createdAt }) => new Date(createdAt).toLocaleDateString('en-CA', { timeZone: 'America/New_York' })
  for (const [day, orders] of [...Map.groupBy(all, dayOf)].slice(0, 8))
    expect(await find({ from: day, to: day }, 'order')).toEqual(orders)
})

test('one OpenAPI document covers both workers', async () => {
  const { paths } = (await stack.call('GET', '/api/openapi.json')).json
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining([
      '/api/product/{id}/stock',
      '/api/order/{id}/refund',
      '/api/member/import',
      '/api/user',
      '/api/catalogue/{merchantId}',
    ]),
  )
  expect(paths['/api/product'].post.requestBody.content['application/json'].schema.required).toEqual([
    'sku',
    'name',
    'price',
  ])
})

describe('CSV', () => {
  describe('from another system', () => {
    const fixture = (name) => readFileSync(new URL(`../fixtures/sheets/${name}.csv`, import.meta.url))
    const preview = (file) => api('POST', '/product/import', file)
    const refusalOf = async (file) => {
      const { status, json } = await attempt('POST', '/product/import', file)
      return `${status} ${json.detail}`
    }
    const priced = (heading) => `SKU,Name,${heading}\nJ1,Tea,12`

    test('quotes may be padded', async () => {
      expect((await preview(fixture('padded-quotes'))).sample).toEqual([
        { sku: 'A1', name: 'Mug, big', description: 'Holds "a lot", really', price: 1200 },
      ])
    })

    test('a heading that names another currency or unit is refused', async () => {
      const currencies = ['Price €', 'price (eur)', 'Price (CA$)', 'Price (in euros)', 'Price (net, GBP)', '价格（元）']
      for (const file of [fixture('other-currency-heading'), ...currencies.map((heading) => priced(`"${heading}"`))])
        expect(await refusalOf(file)).toMatch(/^400 Row 1: The heading .* names another currency/)
      const units = ['Price (USD cents)', 'Price (minor units)', "Price ('000)", 'Price,Qty (dozens)']
      for (const file of [fixture('cents-heading'), ...units.map(priced)])
        expect(await refusalOf(file)).toMatch(/^400 Row 1: The heading .* names another unit/)
    })

    test.each([
      ['Price ($)', 0],
      ['Price (usd)', 0],
      ['Price (per cup)', 1],
      ['Price (incl. VAT)', 1],
    ])('%s is read, with %i notes', async (heading, count) => {
      const { sample, notes } = await preview(priced(heading))
      expect([sample[0].price, notes.length]).toEqual([1200, count])
    })

    test('a row in another currency is an error', async () => {
      const { rows, errors } = await preview('SKU,Name,Price,Currency\nA,a,1,usd\nB,b,1,JPY')
      expect([rows, errors]).toEqual([
        1,
        [{ row: 3, field: 'currency', message: "JPY is not USD, the shop's currency" }],
      ])
    })

    test('"In stock?" is yes or no, and "In stock" a count', async () => {
      const stocksOf = async (file) => {
        const { sample, notes } = await preview(file)
        return [sample.map(({ stock }) => stock), notes]
      }
      const noted = (text) => [expect.stringContaining(text)]
      expect([
        await stocksOf(fixture('in-stock-flag')),
        await stocksOf('SKU,Name,Price,In stock?,Stock\nA,a,1,1,7\nB,b,1,no,\nC,c,1,yes,'),
        await stocksOf('SKU,Name,Price,In stock\nA,a,1,1\nB,b,1,7'),
        await stocksOf('SKU,Name,Price,In stock\nA,a,1,1\nB,b,1,0'),
      ]).toEqual([
        [[undefined], noted('yes or no')],
        [[7, 0, undefined], noted('yes or no')],
        [[1, 7], []],
        [[1, 0], noted('only 0 and 1')],
      ])
    })

    test('a disabled product stays off sale', async () => {
      await load('product', fixture('disabled-product'))
      expect(await find({ q: 'OFF1' })).toMatchObject([{ onSale: false, stock: 3 }])
      const rows = ['TRUE,active,0,', 'TRUE,draft,,', '-1.0,,,', '1,,1.0,', '0,,,yes', ',Refurbished,,']
      const { sample, notes } = await preview(
        ['SKU,Name,Price,Published,Status,is_hidden,On sale', ...rows.map((row, n) => `S${n},a,1,${row}`)].join('\n'),
      )
      expect([sample.map(({ onSale }) => onSale), notes.at(-1)]).toEqual([
        [true, false, false, false, true, undefined],
        expect.stringContaining('Refurbished'),
      ])
    })
  })

  test('a preview changes nothing and names each bad row, and a second import updates', async () => {
    const file =
      'Price list\n\nSKU;Product name;Unit price (USD);Qty;Colour\n007;Anchor;$1.234,50;1.200;red\n008;;1,00;1\n009;Chain;3,00 €;1\n007;Again;1,00;1\n1,2E+11;Buoy;1,00;1\n'
    const preview = await api('POST', '/product/import', file)
    expect([
      preview.errors.map(({ row, field }) => `${row} ${field}`),
      preview.notes,
      await find({ q: 'anchor' }),
    ]).toEqual([['5 name', '6 price', '7 ', '8 sku'], ['These columns are not imported: Colour.'], []])
    expect(await finish('product', preview)).toMatchObject({ created: 1, updated: 0 })
    expect(await load('product', 'sku,name,price,stock\n007,Big anchor,5,')).toMatchObject({ created: 0, updated: 1 })
    expect(await find({ q: 'anchor' })).toMatchObject([{ sku: '007', name: 'Big anchor', price: 500, stock: 1200 }])
  })

  test('the preview of an old export says whose stock would change, and from what', async () => {
    const [sold] = [await add('O-1', 'Fender', { category: 'Old' }), await add('O-2', 'Flag', { category: 'Old' })]
    const { text } = await attempt('GET', '/product/export?category=Old')
    await api('POST', '/order', { items: [{ productId: sold.id, quantity: 3 }] })
    const preview = await api('POST', '/product/import', `${text}O-3,New,,,,1,yes,4,1`)
    expect([preview.stockChanges, preview.notes]).toEqual([
      { count: 1, items: [{ sku: 'O-1', name: 'Fender', from: 7, to: 10 }] },
      [expect.stringContaining('O-1 from 7 to 10')],
    ])
    const page = await stack.call('GET', `/shop/products/import/${preview.id}`, { token })
    expect(page.text.replace(/<[^>]*>/g, ' ')).toMatch(/From +To +Fender +O-1 +7 +10 /)
  })

  test('an export is inert in a spreadsheet, and imports back unchanged', async () => {
    await add('-1', '=HYPERLINK("x")', { description: 'Two\nlines, "quoted"', category: '@risk' })
    await api('POST', '/member', { name: '+plus', phone: '+1 555 0199', addresses: ['Quay 1\nPort', 'Quay 2'] })
    for (const kind of ['product', 'member', 'order']) {
      const { bytes, text } = await attempt('GET', `/${kind}/export`)
      expect(
        parse(bytes, { bom: true })
          .flat()
          .filter((cell) => /^[=+\-@\t\r]/.test(cell)),
      ).toEqual([])
      if (kind === 'order') continue
      expect(await load(kind, bytes)).toMatchObject({ created: 0, rejected: 0 })
      expect((await attempt('GET', `/${kind}/export`)).text).toBe(text)
    }
    expect([(await find({ q: '1-555-0199' }, 'member')).length, (await find({ q: 'cafe' }, 'member')).length]).toEqual([
      1, 1,
    ])
  })

  test('a file that takes three runs is imported once, through a restart and overlapping runs', () =>
    expectImportToResume(stack, token, 11_000))
})

test('none of those queries scans a table', async () => {
  expect(await scanningQueries(stack)).toEqual([])
})
