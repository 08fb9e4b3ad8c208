import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../cli/workers.ts'

const FENCED = /^```(\w*)\n(.*?)^```$/gms

export function readPage(path) {
  return readFileSync(join(ROOT, path), 'utf8')
}

export function withoutCode(markdown) {
  return markdown.replace(FENCED, '')
}

/** Each has the `file` that the sentence before it says to save it as, and the `output` that is shown straight after it. */
export function codeBlocksOf(markdown) {
  return Array.from(markdown.matchAll(FENCED), ({ 0: whole, 1: language, 2: code, index }) => ({
    language,
    code,
    file: /Save\s+(?:it|this)\s+as\s+`([^`]+)`:\n\n$/.exec(markdown.slice(0, index))?.[1],
    output: /^\n\n```text\n(.*?)```/s.exec(markdown.slice(index + whole.length))?.[1],
  }))
}

/** The text under a heading, up to the next heading of any level. */
export function sectionOf(markdown, heading) {
  const section = markdown.split(/^#{2,} /m).find((text) => text.startsWith(`${heading}\n`))
  if (!section) throw new Error(`There is no heading "${heading}".`)
  return section
}

/** The rows of all tables, each as its cells by the heading of their column. */
export function rowsOf(markdown) {
  const cellsOf = (line) => line.split('|').slice(1, -1)
  return (markdown.match(/(?:^\|.*\|\n)+/gm) ?? []).flatMap((table) => {
    const [headings, _rule, ...rows] = table.trim().split('\n').map(cellsOf)
    return rows.map((cells) => Object.fromEntries(cells.map((cell, at) => [headings[at].trim(), cell.trim()])))
  })
}

/** Whatever stands between backticks. */
export function codeSpansOf(text) {
  return Array.from(text.matchAll(/`([^`]+)`/g), ([, span]) => span)
}
