import type { Node, TreeNode } from './nodes.ts'

// Scripts cut these by column, so the widths and the Java-style decimals are Sentinel's.

const MAX_ROWS = 30
const MAX_NAME_WIDTH = 79

const LEGEND =
  't:threadNum  pq:passQps  bq:blockQps  tq:totalQps  rt:averageRt  prq: passRequestQps 1mp:1m-pass 1mb:1m-block 1mt:1m-total'

type Metric = Exclude<keyof Node, 'resource'>
type Column = [heading: string, width: number, metric: Metric]

export function resourceTable(nodes: Node[]): string {
  return table('id', nodes, [
    ['thread', 10, 'threadNum'],
    ['pass', 10, 'passQps'],
    ['blocked', 10, 'blockQps'],
    ['success', 11, 'successQps'],
    ['total', 9, 'totalQps'],
    ['aRt', 6, 'averageRt'],
    ['1m-pass', 10, 'oneMinutePass'],
    ['1m-block', 11, 'oneMinuteBlock'],
    ['1m-all', 9, 'oneMinuteTotal'],
    ['exception', 11, 'exceptionQps'],
  ])
}

export function originTable(nodes: Node[]): string {
  return table('origin', nodes, [
    ['threadNum', 10, 'threadNum'],
    ['passQps', 10, 'passQps'],
    ['blockQps', 11, 'blockQps'],
    ['totalQps', 9, 'totalQps'],
    ['aRt', 6, 'averageRt'],
    ['1m-pass', 10, 'oneMinutePass'],
    ['1m-block', 11, 'oneMinuteBlock'],
    ['1m-total', 9, 'oneMinuteTotal'],
  ])
}

export function treeText(roots: TreeNode[]): string {
  const linesOf = ({ node, children }: TreeNode, level: number): string => {
    const second = {
      t: 'threadNum',
      pq: 'passQps',
      bq: 'blockQps',
      tq: 'totalQps',
      rt: 'averageRt',
      prq: 'successQps',
    } as const
    const minute = { '1mp': 'oneMinutePass', '1mb': 'oneMinuteBlock', '1mt': 'oneMinuteTotal' } as const
    const values = Object.entries({ ...second, ...minute }).map(([label, metric]) => `${label}:${format(node, metric)}`)
    const line = `${'-'.repeat(level)}${children ? 'EntranceNode: ' : ''}${oneLine(node.resource)}(${values.join(' ')})\n`
    return line + (children ?? []).map((child) => linesOf(child, level + 1)).join('')
  }
  return `${roots.map((root) => linesOf(root, 0)).join('')}\r\n\r\n${LEGEND}\r\n`
}

/** A name cannot start a line, or a field, of its own. */
export function oneLine(name: string): string {
  return name.replace(/\p{Cc}/gu, '_')
}

function table(nameHeading: string, nodes: Node[], columns: Column[]): string {
  const shown = nodes.slice(0, MAX_ROWS)
  const width = Math.min(MAX_NAME_WIDTH, Math.max(nameHeading.length, ...shown.map((node) => node.resource.length)))
  const row = (index: string, name: string, cell: (column: Column) => string): string =>
    `${index.padEnd(4)}${name.padEnd(width + 1)}${columns.map((column) => cell(column).padEnd(column[1])).join('')}\n`

  const rows = shown.flatMap((node, index) => {
    const [first = '', ...rest] = oneLine(node.resource).match(new RegExp(`.{1,${width}}`, 'gs')) ?? []
    return [
      row(`${index + 1}`, first, ([, , metric]) => format(node, metric)),
      ...rest.map((more) => row('', more, () => '')),
    ]
  })
  return row('idx', nameHeading, ([heading]) => heading) + rows.join('')
}

function format(node: Node, metric: Metric): string {
  return metric.endsWith('Qps') || metric === 'averageRt' ? node[metric].toFixed(1) : `${node[metric]}`
}
