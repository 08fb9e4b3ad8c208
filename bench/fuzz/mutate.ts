import type { Parser } from './parsers.ts'

/** A seed with a few cuts, copies and insertions. */
export function mutated({ seeds, words }: Parser, random: () => number): string {
  const below = (limit: number): number => Math.floor(random() * limit)
  let text = seeds[below(seeds.length)] ?? ''
  for (let edits = 1 + below(4); edits > 0; edits--) {
    const [at, from] = [below(text.length + 1), below(text.length + 1)]
    const word = words[below(words.length)] ?? ''
    const added = [word, word, '', text.slice(from, from + below(30)), word.repeat(below(70))][below(5)] ?? ''
    text = text.slice(0, at) + added + text.slice(at + ([0, added.length, below(8)][below(3)] ?? 0))
  }
  return text
}

/** A seed with one or two pieces repeated until it is as long as the parser allows. */
export function inflated({ seeds, words, maxLength }: Parser, random: () => number): string {
  const below = (limit: number): number => Math.floor(random() * limit)
  const text = seeds[below(seeds.length)] ?? ''
  const at = below(text.length + 1)
  const word = (): string => words[below(words.length)] || ' '
  const pieces =
    [[word()], [word() + word()], [word(), word()], [text.slice(at, at + 1 + below(60)) || ' ']][below(4)] ?? []
  const room = (maxLength - text.length) / pieces.length
  return (
    text.slice(0, at) + pieces.map((piece) => piece.repeat(Math.floor(room / piece.length))).join('') + text.slice(at)
  )
}
