import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { JavaPattern } from '#shared/formats/regex/java-pattern.ts'
import { PatternError } from '#shared/formats/regex/scanner.ts'
import { SegmentPattern } from '#shared/formats/regex/segment-pattern.ts'

describe('a Java regular expression', () => {
  test.each([
    ['a|b', ['a', 'b'], ['ab']],
    ['(?i)gold', ['GOLD'], []],
    ['(?i)k', ['K'], ['\u212a']],
    ['(?i)é', ['é'], ['É']],
    ['a(?i:b)c', ['aBc'], ['aBC']],
    ['(?i)[^a-c]', ['d'], ['B']],
    ['\\Qa.b\\E+', ['a.bb'], ['axb']],
    ['\\A\\p{Alpha}+\\z', ['abc'], ['é', '1']],
    ['[a-z&&[^b]]', ['a'], ['b', '&']],
    ['[a[0-9]]', ['5'], ['[']],
    ['[]a]', [']'], ['b']],
    ['\\s', ['\v'], ['\u00a0']],
    ['\\h\\R', ['\u00a0\r\n'], ['h']],
    ['.', ['😀'], ['\r', '\u2028']],
    ['(?s).', ['\n'], []],
    ['\\-\\_\\/', ['-_/'], []],
    ['\\u0041\\x42\\0103\\uD83D\\uDE00', ['ABC😀'], []],
    ['\\p{IsHan}\\p{Lu}', ['中É'], ['aÉ']],
    ['^(?!api|admin).*', ['shop'], ['api', 'administer']],
    ['.*(?<!\\.js)', ['a.css'], ['a.js']],
  ])('%s keeps its meaning', (source, matching, other) => {
    const pattern = new JavaPattern(source)
    expect([...matching, ...other].filter((text) => pattern.matches(text))).toEqual(matching)
  })

  test.each([
    ['a*+', 'possessive'],
    ['(?>a)', 'atomic group'],
    ['(a)\\1', 'backreference'],
    ['a(?=b)', 'lookahead'],
    ['(?!a)b|c', 'lookahead'],
    ['(?x)a b', '(?x)'],
    ['\\p{InGreek}', '\\p{InGreek}'],
    ['\\d{1', 'starts no repetition'],
    ['(a', 'never closed'],
    ['a(?i){2}', 'flags cannot be repeated'],
    ['\\y', 'no meaning'],
    ['(a{100}){100}', 'repe'],
  ])('%s is refused by name', (source, name) => {
    expect(() => new JavaPattern(source)).toThrow(name)
  })

  test.each([
    ['/a/(?<rest>.*)', '/${rest}', '/a/b', '/b'],
    ['(a)|(b)', '[$2]', 'ab', '[][b]'],
    ['(a)', '$0$10\\$1\\n', 'a', 'aa0$1n'],
    ['x*', '-', 'axb', '-a--b-'],
  ])('%s replaced by %s turns %s into %s', (source, replacement, text, expected) => {
    expect(new JavaPattern(source).replacer(replacement)(text)).toBe(expected)
  })

  test.each(['${missing}', '$2', '$', '\\'])('the replacement %s is refused before any request', (replacement) => {
    expect(() => new JavaPattern('(a)').replacer(replacement)).toThrow(PatternError)
  })

  test('cannot be made to backtrack, or to search over and over', () => {
    expect(new JavaPattern('(a+)+(a|aa)*b').matches('a'.repeat(16_000))).toBe(false)
    expect(() => new JavaPattern('a*b|a').replacer('')('a'.repeat(16_000))).toThrow('too long and repetitive')
  })

  test("agrees with JavaScript's engine on the syntax that they share", async () => {
    const { expression } = fc.letrec((tie) => ({
      atom: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom('a', 'b', '.', '\\d', '\\W', '[ab]', '[^a]', '[a-c\\d]', '\\.'),
        tie('expression').map((inner) => `(${inner})`),
      ),
      piece: fc
        .tuple(tie('atom'), fc.constantFrom('', '', '*', '+', '?', '{2}', '{1,2}', '*?'))
        .map((parts) => parts.join('')),
      expression: fc
        .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
        .map((branches) => branches.map((pieces) => pieces.join('')).join('|')),
    }))
    const texts = fc.array(fc.string({ unit: fc.constantFrom(...'abc1.'), maxLength: 5 }), { minLength: 10 })
    const agrees = fc.property(expression, texts, (source, all) => {
      const [ours, theirs] = [new JavaPattern(source), new RegExp(`^(?:${source})$`)]
      expect(all.map((text) => ours.matches(text))).toEqual(all.map((text) => theirs.test(text)))
    })
    await fc.assert(agrees, { seed: 11, numRuns: 300 })
  })

  test('is compiled or refused, whatever its text', async () => {
    const source = fc.string({ unit: fc.constantFrom(...'()[]{}^$.*+?|\\-&,:<>=!aipQEux01'), maxLength: 12 })
    const survives = fc.property(source, (text) => {
      for (const build of [
        () => new JavaPattern(text).matches('a'),
        () => new SegmentPattern(`/${text}`, '/').match(['a']),
      ]) {
        try {
          expect(typeof build()).toBe('boolean')
        } catch (error) {
          expect(error).toBeInstanceOf(PatternError)
        }
      }
    })
    await fc.assert(survives, { seed: 12, numRuns: 3000 })
  })
})

test.each([
  ['/a/**', '/a', {}],
  ['/a/**', '/ab', undefined],
  ['/a/*', '/a/b/c', undefined],
  ['/a/{id}', '/a/', undefined],
  ['/a/{*rest}', '/a/b/c', { rest: '/b/c' }],
  ['/a/{*rest}', '/a', { rest: '' }],
  ['/t?st/*.css', '/test/a.b.css', {}],
  ['/{name}-{version:\\d{1,2}}.jar', '/my-lib-12.jar', { name: 'my-lib', version: '12' }],
  ['/{id:[^/]+}/x', '/7/x', { id: '7' }],
  ['/**/z/{last}', '/z/a/z/b', { last: 'b' }],
])('the path pattern %s on %s gives %j', (source, path, expected) => {
  const variables = new Map()
  const matches = new SegmentPattern(source, '/').match(path.slice(1).split('/'), variables)
  expect(matches ? Object.fromEntries(variables) : undefined).toEqual(expected)
})
