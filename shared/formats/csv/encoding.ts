import { isUtf8 } from 'node:buffer'
import { decodeText, markedCharset } from '../../base/text/decode.ts'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'

const WESTERN = /^[À-ÖØ-öø-ÿŒœŠšŽž€£¥°µ©®™½¼¾×·«»¿¡ºª–—‘’“”„…\u00a0]{1,2}$/

const HEADER_BYTES = 4096

/** Excel saves in the system's code page and does not say which. One that alone fits is taken, and named in `guessed`. */
export function decodeSheet(
  bytes: Uint8Array,
  declared: string | undefined,
  headings: string[],
): { text: string; guessed?: string } {
  if (declared || markedCharset(bytes) || isUtf8(bytes)) return { text: decodeText(bytes, declared) }
  const fitting = [looksChinese(bytes, headings) && 'gbk', looksWestern(bytes) && 'windows-1252'].filter(
    (name) => name !== false,
  )
  const [guessed] = fitting
  if (guessed && fitting.length === 1) return { text: decodeText(bytes, guessed), guessed }
  const lenient = new TextDecoder().decode(bytes)
  const line = lenient.slice(0, lenient.indexOf('\uFFFD')).split('\n').length
  throw new SyntaxProblem(
    line,
    'This is not UTF-8, and its encoding cannot be told. Choose the encoding, or save it as "CSV UTF-8".',
  )
}

/**
 * Nearly all Chinese text is in the GB2312 part of GBK, where both bytes of a character are high. Text that
 * could as well be in another script counts only under one of our own Chinese `headings`.
 */
function looksChinese(bytes: Uint8Array, headings: string[]): boolean {
  const pairs = { common: 0, rare: 0, korean: 0, alphabetic: 0 }
  for (let at = 0; at < bytes.length; at++) {
    const lead = bytes[at] ?? 0
    if (lead < 0x80) continue
    const trail = bytes[++at] ?? 0
    if (trail < 0x40) return false
    pairs[lead > 0xa0 && trail > 0xa0 ? 'common' : 'rare']++
    // Korean has its symbols and syllables in the first half of that part. Cyrillic, Greek and Hebrew use high bytes only.
    if (lead <= 0xc8) pairs.korean++
    if (lead >= 0xc0 && trail >= 0xc0) pairs.alphabetic++
  }
  if (pairs.common <= pairs.rare * 9) return false
  if (Math.max(pairs.korean, pairs.alphabetic) < (pairs.common + pairs.rare) * 0.9) return true
  const top = new TextDecoder('gbk').decode(bytes.subarray(0, HEADER_BYTES))
  return headings.some((heading) => /\p{Script=Han}{2}/u.test(heading) && top.includes(heading))
}

/** Accents stand alone or in pairs among plain letters. */
function looksWestern(bytes: Uint8Array): boolean {
  for (const [run] of new TextDecoder('windows-1252').decode(bytes).matchAll(/\P{ASCII}{1,3}/gu))
    if (!WESTERN.test(run)) return false
  return true
}
