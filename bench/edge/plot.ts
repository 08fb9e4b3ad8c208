export interface Line {
  label: string
  points: [x: number, y: number][]
}

export interface Axis {
  title: string
  ticks: number[]
  isLogarithmic?: boolean
}

export interface Plot {
  title: string
  x: Axis
  y: Axis
  lines: Line[]
  /** A dashed level to compare with. */
  level: { label: string; y: number }
}

const [WIDTH, HEIGHT] = [760, 340]
const AREA = { left: 96, right: 560, top: 52, bottom: 284 }
const COLOURS = ['#c2410c', '#0f766e', '#1d4ed8', '#7e22ce', '#a16207', '#be185d']
const LABEL_HEIGHT = 16

/** A line chart as SVG, with each line named at its end. */
export function drawPlot({ title, x, y, lines, level }: Plot): string {
  const across = scale(x, AREA.left, AREA.right)
  const up = scale(y, AREA.bottom, AREA.top)
  const text = (left: number, top: number, words: string, more = ''): string =>
    `<text x="${left}" y="${top}" ${more}>${words}</text>`
  const rule = (value: number, more: string): string => `<path d="M${AREA.left} ${up(value)}H${AREA.right}" ${more}/>`

  const names = [
    ...lines.map(({ label, points }, index) => ({ label, top: up(points.at(-1)?.[1] ?? 0), colour: COLOURS[index] })),
    { label: level.label, top: up(level.y), colour: '#14232a' },
  ].sort((a, b) => a.top - b.top)
  for (const [index, name] of names.entries())
    name.top = Math.max(name.top, (names[index - 1]?.top ?? 0) + LABEL_HEIGHT)

  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="system-ui, sans-serif" font-size="13" fill="#566872">`,
    `<title>${title}</title><rect width="100%" height="100%" rx="8" fill="#fff"/>`,
    text(16, 28, title, 'font-size="16" font-weight="600" fill="#14232a"'),
    ...y.ticks.map(
      (tick) =>
        rule(tick, 'stroke="#e3e8ea"') +
        text(AREA.left - 8, up(tick) + 4, tick.toLocaleString('en'), 'text-anchor="end"'),
    ),
    ...x.ticks.map((tick) => text(across(tick), AREA.bottom + 20, tick.toLocaleString('en'), 'text-anchor="middle"')),
    text((AREA.left + AREA.right) / 2, HEIGHT - 14, x.title, 'text-anchor="middle"'),
    text(-(AREA.top + AREA.bottom) / 2, 22, y.title, 'text-anchor="middle" transform="rotate(-90)"'),
    ...lines.map(({ points }, index) => {
      const path = points.map(([left, top]) => `${across(left)},${up(top)}`).join(' ')
      return `<polyline points="${path}" fill="none" stroke="${COLOURS[index]}" stroke-width="2" stroke-linejoin="round"/>`
    }),
    rule(level.y, 'stroke="#14232a" stroke-dasharray="5 4"'),
    ...names.map(({ label, top, colour }) => text(AREA.right + 8, top + 4, label, `fill="${colour}"`)),
    '</svg>',
  ].join('\n')}\n`
}

function scale({ ticks, isLogarithmic }: Axis, from: number, to: number): (value: number) => number {
  const measure = (value = 0): number => (isLogarithmic ? Math.log(value) : value)
  const [low, high] = [measure(ticks[0]), measure(ticks.at(-1))]
  return (value) => Math.round(10 * (from + ((measure(value) - low) / (high - low)) * (to - from))) / 10
}
