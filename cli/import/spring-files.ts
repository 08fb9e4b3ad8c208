import { basename, dirname } from 'node:path/posix'
import { stringify } from 'yaml'
import { SyntaxProblem } from '#shared/base/text/syntax-problem.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { unwrapConfigMaps } from '#shared/formats/spring/config-map.ts'
import { formatOf, readDocuments } from '#shared/formats/spring/documents.ts'
import { activate } from '#shared/formats/spring/profiles.ts'
import { find, itemsOf, type Property } from '#shared/formats/spring/property-tree.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import { keyFor } from '../../workers/control/configs/definition.ts'
import { nameFrom } from '../operate/folder.ts'
import { clientSettingsIn } from './client-settings.ts'
import type { Found } from './project.ts'

export const SPRING_FILE = /^(application|bootstrap)(-.+)?\.(ya?ml|properties)$/i

export interface TextFile {
  path: string
  content: string
}

/** What Spring reads as one: the files of a module with their profiles, or a file that stands alone. */
export interface Application {
  name: string
  files: TextFile[]
  /** As one file. */
  content: string
  documents: Property[]
  isGateway: boolean
}

/** `unreadable` is told of each application whose files have a mistake. */
export function applicationsIn(files: TextFile[], unreadable: Found['left']): Application[] {
  // Spring also reads `config/` beside its files.
  const groups = Map.groupBy(files, ({ path }) =>
    SPRING_FILE.test(basename(path)) ? dirname(path).replace(/\/config$/, '') : path,
  )
  return [...groups].flatMap(([place, group]): Application[] => {
    const readable = group.filter((file) => isReadable(file, unreadable))
    const [first] = readable
    // Without one of its files, a gateway could come out less protected than it is.
    if (!first || readable.length < group.length) return []
    const content = group.length > 1 ? asConfigMap(group) : first.content
    const documents = documentsOf(content)
    const isGateway = documents.some(hasRoutes)
    const named = documents
      .map((document) => find(document, 'spring.application.name')?.value)
      .find((name) => name && !/[$@]/.test(name))
    const fallback = basename(place.replace(/\/?src\/main\/resources$/, '')).replace(/\.(ya?ml|properties|json)$/i, '')
    return [{ name: nameFrom(named ?? fallback), files: group, content, documents, isGateway }]
  })
}

/** A gateway becomes a route set. Of any other application, how it calls services is what we can use. */
export function moveApplications(applications: Application[], profile: string | undefined): Found {
  const found: Found = { moved: [], left: [] }
  const taken = new Set(['platform', 'actuator'])
  for (const { name, files, content, documents, isGateway } of applications) {
    const from = files.map(({ path }) => path)
    if (isGateway) {
      let set = name
      for (let number = 2; taken.has(set.toLowerCase()); number++) set = `${name}-${number}`
      taken.add(set.toLowerCase())
      const key = keyFor({ kind: 'routes', app: GATEWAY_APP, set })
      found.moved.push({ key, content, type: formatOf(content), from, metadata: profile ? { profile } : undefined })
      continue
    }
    const { settings, unread } = clientSettingsIn(activate(documents, splitAtCommas(profile ?? '')).root)
    const key = keyFor({ kind: 'clients', app: name })
    if (settings) found.moved.push({ key, content: `${JSON.stringify(settings, null, 2)}\n`, type: 'json', from })
    if (unread.length > 0)
      found.left.push({ path: from[0] ?? name, message: `The service client has nothing like ${unread.join(', ')}.` })
  }
  return found
}

function hasRoutes(document: Property): boolean {
  const gateway = find(document, 'spring.cloud.gateway')
  const sections = [gateway, ...['mvc', 'server.webmvc', 'server.webflux'].map((key) => find(gateway, key))]
  const isRouteList = itemsOf(document).some((item) => find(item, 'uri') && find(item, 'predicates'))
  return (
    isRouteList ||
    !!find(document, 'zuul') ||
    sections.some((section) => ['routes', 'routes-map', 'discovery.locator'].some((key) => find(section, key)))
  )
}

function documentsOf(content: string): Property[] {
  return unwrapConfigMaps(readDocuments(content, formatOf(content)), content)
}

function isReadable({ path, content }: TextFile, unreadable: Found['left']): boolean {
  try {
    documentsOf(content)
    return true
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    // A project is full of other programs' YAML, templates included.
    if (SPRING_FILE.test(basename(path)) || /^\s*(gateway:|zuul[.:]|spring\.cloud\.gateway)/m.test(content))
      unreadable.push({
        path: `${path}:${error.line}`,
        message: `${error.message} Nothing of this application was moved.`,
      })
    return false
  }
}

/** A set is one file. A ConfigMap holds several unchanged, whatever their formats, and keeps their profiles. */
function asConfigMap(files: TextFile[]): string {
  const data = new Map<string, string>()
  for (const { path, content } of files.toSorted((a, b) => a.path.length - b.path.length)) {
    const name = basename(path)
    const earlier = data.get(name)
    data.set(name, earlier ? `${earlier}\n${/\.properties$/i.test(name) ? '#---' : '---'}\n${content}` : content)
  }
  return stringify(
    { apiVersion: 'v1', kind: 'ConfigMap', data: Object.fromEntries(data) },
    { lineWidth: 0, blockQuote: 'literal' },
  )
}
