import { stringify } from 'csv-stringify/sync'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { ISO_EXPONENTS } from '#shared/base/money/currencies.ts'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { decimalMarkOf, readAmount, readNumber } from '#shared/formats/csv/cells.ts'
import { readSheet } from '#shared/formats/csv/read-sheet.ts'

const LAYOUT = { columns: { sku: [], name: ['名称'] }, required: [['sku'], ['name']] }
const iso = (currency) => ({ currency, currencyExponent: ISO_EXPONENTS.get(currency) })
const cellsOf = (file, charset) => readSheet(Buffer.from(file), LAYOUT, charset).rows.map(({ cells }) => cells)

test.each([
  ['a BOM and CRLF', '\uFEFFsku,name\r\n007,Crème\r\n'],
  ['UTF-16 with tabs', Buffer.from('\uFEFFSKU\tName\r\n007\tCrème', 'utf16le')],
  ['Windows-1252', Buffer.from('sku;name\n007;Crème', 'latin1')],
  ["Excel's separator line", 'sep=|\nname|sku\nCrème|007'],
  ['a title, empty rows and padding', 'Stock, May\n,,\n SKU , Name ,\n\n="007", Crème ,\n,,\n'],
  ['padded quotes', '"sku" ,"name"\t\n "007"  ,\u00a0"Crème" \n'],
  ['padded quotes and tabs', 'sku\tx\tname\n"007" \t\t"Crème" '],
  ['decomposed accents and an apostrophe', "sku,name\n'007,Cre\u0300me"],
])('a sheet with %s reads as a clean one', (_, file) => {
  expect(cellsOf(file)).toEqual([{ sku: '007', name: 'Crème' }])
})

test.each(['"Big" mug', '12" nail', 'The "big" '])('a cell that is only partly quoted keeps its quotes: %s', (name) => {
  expect(cellsOf(`sku,name\n1,${name}\n"2" ,b`)).toEqual([
    { sku: '1', name: name.trim() },
    { sku: '2', name: 'b' },
  ])
})

test('GBK is recognised and said to be, and another code page has to be named', () => {
  const gbk = readSheet(Buffer.from('736b752cc3fbb3c60a312cc1fabeaeb2e8', 'hex'), LAYOUT)
  expect([gbk.rows[0].cells.name, gbk.notes[0]]).toEqual(['龙井茶', expect.stringContaining('gbk')])
  const shiftJis = Buffer.from('736b752c6e616d650a312c82a89283', 'hex')
  expect(() => cellsOf(shiftJis)).toThrow('Choose the encoding')
  expect(cellsOf(shiftJis, 'shift_jis')[0].name).toBe('お茶')
})

test.each([
  ['sku,colour\n1,red', 'needs a column for: name'],
  ['sku,name,名称\n1,a,b', 'Two columns both mean name'],
  ['sku,name\n1,"open\n2,b', 'never closed'],
  [`sku,name\n${','.repeat(70_000)}`, 'A row may have'],
])('a bad sheet is refused with its cause: %#', (file, cause) => {
  expect(() => cellsOf(file)).toThrow(cause)
})

test.each([
  ['1.234,50', 'EUR', 123_450],
  ['1 234,5 €', 'EUR', 123_450],
  ['$1,234.50', 'USD', 123_450],
  ["CHF 1'234.50", 'CHF', 123_450],
  ['12', 'USD', 1200],
  ['.5', 'USD', 50],
  ['1,23,456.00', 'INR', 12_345_600],
  ['￥１,２００', 'JPY', 1200],
  ['1200.00', 'JPY', 1200],
  ['0.250', 'KWD', 250],
  ['12.50元', 'CNY', 1250],
])('%s in %s is %i', (cell, currency, amount) => {
  expect(readAmount(cell, iso(currency))).toBe(amount)
})

test.each([
  ['1.234', 'USD', 'two ways'],
  ['1,234', 'KWD', 'two ways'],
  ['-5', 'USD', 'zero or more'],
  ['(5)', 'USD', 'zero or more'],
  ['5 €', 'USD', 'in USD'],
  ['12.5', 'JPY', 'whole'],
  ['1,2,3', 'USD', 'not a number'],
])('%s in %s is refused', (cell, currency, cause) => expect(() => readAmount(cell, iso(currency))).toThrow(cause))

test("the file's other numbers settle a doubtful one", () => {
  expect([
    readAmount('1.234', iso('EUR'), decimalMarkOf(['1.234', '9,90'])),
    readAmount('1.234', iso('KWD'), '.'),
    readNumber('1,000', 0),
  ]).toEqual([123_400, 1234, 1000])
})

test('any amount, as a locale writes it, is read back', async () => {
  const written = fc.tuple(fc.nat(2 ** 31 - 1), fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH', 'en-IN', 'nl-NL'))
  await fc.assert(
    fc.property(
      written,
      ([cents, locale]) =>
        readAmount((cents / 100).toLocaleString(locale, { style: 'currency', currency: 'EUR' }), iso('EUR')) === cents,
    ),
    { seed: 1 },
  )
})

test('any cells survive being written and read, and any bytes are read or refused', async () => {
  const cell = fc.stringMatching(/^[a-z][a-z ,;"\n\t|]{0,8}[a-z]$/)
  await fc.assert(
    fc.property(fc.array(fc.record({ sku: cell, name: cell })), fc.constantFrom(',', ';', '\t'), (rows, delimiter) => {
      expect(cellsOf(stringify(rows, { header: true, columns: ['sku', 'name'], delimiter }))).toEqual(rows)
      const padded = (cells) => cells.map((text) => ` "${text.replaceAll('"', '""')}"  `).join(delimiter)
      expect(cellsOf([['sku', 'name'], ...rows.map(({ sku, name }) => [sku, name])].map(padded).join('\n'))).toEqual(
        rows,
      )
    }),
    { seed: 2 },
  )
  await fc.assert(
    fc.property(fc.uint8Array({ maxLength: 60 }), (bytes) => {
      try {
        cellsOf(Buffer.concat([Buffer.from('sku,name\n'), bytes]))
      } catch (error) {
        expect(error).toBeInstanceOf(SyntaxProblem)
      }
    }),
    { seed: 3, numRuns: 500 },
  )
})

test.each([
  [
    'megabytes of bytes outside ASCII',
    Buffer.concat([Buffer.from('sku,name\n'), Buffer.alloc(12_000_000, 0x81)]),
    /encoding|row/,
  ],
  ['millions of empty rows', `sku,name\n${'\n'.repeat(2_000_000)}1,a`, /million empty rows/],
  ['empty rows of another width', `sku,name\n${',,\n'.repeat(2_000_000)}`, /more or fewer cells/],
])('a file of %s is refused', { tags: 'bulk' }, (_, file, message) => {
  expect(() => cellsOf(file)).toThrow(message)
})

test.each([
  ['empty lines', 'sku,name\n\n1,a\n \n,\n\n2,b\n\n', [3, 7]],
  ['a title with a line break', '"Stock\nMay"\n\nsku,name\n1,"a\n\nb"\n\n2,b', [4, 6]],
  ['a million empty lines', `\nsku,name\n${'\n'.repeat(1_000_000)}1,a`, [1_000_003]],
])('rows are numbered as in a spreadsheet after %s', (_, file, numbers) => {
  expect(readSheet(Buffer.from(file), LAYOUT).rows.map(({ row }) => row)).toEqual(numbers)
  const after = file.trimEnd()
  expect(() => cellsOf(`${after}\n\n3,"open\n4,b`)).toThrow(expect.objectContaining({ line: numbers.at(-1) + 2 }))
})

test.each([
  ['euc-kr', 'b3ecc2f720bcbcc6ae', '녹차 세트'],
  ['windows-1251', 'caeef4e520f1e0e4fb', 'Кофе сады'],
])('a sheet in %s, whose bytes are Chinese too, has to be named', (charset, hex, name) => {
  const file = Buffer.concat([Buffer.from('sku,name\n1,'), Buffer.from(hex, 'hex')])
  expect(() => cellsOf(file)).toThrow('Choose the encoding')
  expect(cellsOf(file, charset)).toEqual([{ sku: '1', name }])
})

test('Chinese that can be nothing else needs no Chinese heading', () => {
  const file = Buffer.concat([Buffer.from('sku,name\n1,'), Buffer.from('cef7bafec1fabeaeb2e8', 'hex')])
  expect(cellsOf(file)).toEqual([{ sku: '1', name: '西湖龙井茶' }])
})
