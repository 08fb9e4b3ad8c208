import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { readDocuments } from './documents.ts'
import { find, itemsOf, leavesOf, newProperty, type Property, TreeBuilder } from './property-tree.ts'

const FILE = /\.(ya?ml|properties)$/i
const SPRING_FILE = /^(bootstrap|application)(?:-(.+))?\.\w+$/i
const MAX_FILES = 100

/**
 * The Spring documents of a file. In a Kubernetes manifest those are the ConfigMaps' `data`: whole files, as Spring
 * Cloud Kubernetes reads them, and then single settings. Lines stay those of the manifest.
 */
export function unwrapConfigMaps(documents: Property[], text: string): Property[] {
  if (!documents.some(isManifest)) return documents
  const maps = documents
    .flatMap((document) => (kindOf(document) === 'List' ? itemsOf(find(document, 'items')) : document))
    .filter((document) => kindOf(document) === 'ConfigMap')
  if (maps.length === 0) throw new SyntaxProblem(1, 'This is a Kubernetes manifest, and it has no ConfigMap.')

  const entries = maps.flatMap((map) => [...leavesOf(find(map, 'data'))])
  const files = entries.filter(([name, { value = '' }]) => FILE.test(name) && isSpringFile(name, value))
  if (files.length > MAX_FILES) throw new SyntaxProblem(1, `The ConfigMaps may hold ${MAX_FILES} Spring files.`)
  const lines = text.split('\n')
  const isBlock = ({ line }: Property): boolean => /:\s+\|[-+\d]*\s*(#.*)?$/.test(lines[line - 1] ?? '')
  return [
    ...files
      .toSorted(([a], [b]) => rankOf(a) - rankOf(b))
      .flatMap(([name, leaf]) => documentsIn(name, leaf, isBlock(leaf))),
    settingsIn(entries.filter(([name]) => !FILE.test(name))),
  ]
}

function kindOf(document: Property): string | undefined {
  return find(document, 'kind')?.value
}

function isManifest(document: Property): boolean {
  return !!kindOf(document) && !!find(document, 'apiVersion')
}

/** A ConfigMap may also hold the files of other programs. */
function isSpringFile(name: string, content: string): boolean {
  return SPRING_FILE.test(name) || /^\s*(spring|zuul)\s*[.:]/m.test(content)
}

/** A profile's file overrides the plain ones, and `application` overrides `bootstrap`. */
function rankOf(name: string): number {
  const [, stem = '', profile] = SPRING_FILE.exec(name) ?? []
  return (profile ? 2 : 0) + (stem.toLowerCase() === 'bootstrap' ? 0 : 1)
}

/** A file that is not a block, as when kubectl has put it in quotes, is all on the line of its name. */
function documentsIn(name: string, { value = '', line }: Property, isBlock: boolean): Property[] {
  const outerLine = (inner: number): number => (isBlock ? line + inner : line)
  const profile = SPRING_FILE.exec(name)?.[2]
  try {
    const documents = readDocuments(value, /\.properties$/i.test(name) ? 'properties' : 'yaml')
    for (const document of documents) {
      renumber(document, outerLine)
      if (profile) new TreeBuilder().descend(document, 'spring.config.activate.on-profile', line).value ??= profile
    }
    return documents
  } catch (error) {
    throw error instanceof SyntaxProblem ? new SyntaxProblem(outerLine(error.line), `${name}: ${error.message}`) : error
  }
}

function renumber(node: Property, outerLine: (inner: number) => number): void {
  node.line = outerLine(node.line)
  for (const child of node.children.values()) renumber(child, outerLine)
}

function settingsIn(entries: [name: string, leaf: Property][]): Property {
  const [root, builder] = [newProperty('', 1), new TreeBuilder()]
  for (const [name, { value, line }] of entries) {
    // A ConfigMap that becomes a pod's environment spells `spring.a[0].b` as SPRING_A_0_B.
    const dotted = /^SPRING_[A-Z\d_]+$/.test(name) ? name.toLowerCase().replaceAll('_', '.') : name
    builder.descend(root, dotted.replace(/\.(\d+)(?=\.|$)/g, '[$1]'), line).value = value
  }
  return root
}
