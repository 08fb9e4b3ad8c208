/** Letters of other scripts, and digits, that pass for a Latin letter. `I`, `l` and `1` all count as one. */
const LOOKALIKES: Record<string, string> = {
  a: 'аαɑᴀ4@',
  b: 'вβь',
  c: 'сϲᴄ',
  d: 'ԁ',
  e: 'еεєᴇ3',
  f: 'ϝꜰ',
  h: 'нһ',
  k: 'кκᴋ',
  l: 'iіιıӏłʟ1|',
  m: 'мμᴍ',
  n: 'ηνпոɴ',
  o: 'оοσօøᴏ0',
  p: 'рρᴘ',
  r: 'гʀ',
  s: 'ѕꜱ5$',
  t: 'тτᴛ7',
  w: 'ԝωѡшᴡ',
  x: 'хχ',
  y: 'уυ',
}
const LATIN = new Map(Object.entries(LOOKALIKES).flatMap(([latin, others]) => [...others].map((each) => [each, latin])))

/** What is left of a name without its case, spacing, punctuation, accents and Spring's `ROLE_`. */
export function skeletonOf(name: string): string {
  const letters = [...name.normalize('NFKD').toLowerCase()].map((letter) => LATIN.get(letter) ?? letter)
  return letters
    .join('')
    .replace(/[^\p{L}\p{N}]|\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/^role(?=.)/, '')
}
