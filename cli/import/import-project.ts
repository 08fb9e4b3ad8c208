import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { basename } from 'node:path/posix'
import { FILTERS, PREDICATES } from '#shared/routing/registry.ts'
import { purposeOf } from '../../workers/control/configs/definition.ts'
import { CliError } from '../errors.ts'
import { checkFiles, type FileFinding } from '../operate/check.ts'
import { readText } from '../operate/files.ts'
import { idOf, relativePathOf } from '../operate/folder.ts'
import { writeManifest } from '../operate/manifest.ts'
import { isSecretName } from '../operate/variables.ts'
import { CODE_FILE, remarksOnCode } from './code.ts'
import { isIn, readNacosExports, unpackedExportsIn } from './nacos-exports.ts'
import { type Found, type Moved, pathsIn, type Remark } from './project.ts'
import { moveRules, ruleTypeOf } from './rule-files.ts'
import { applicationsIn, moveApplications, SPRING_FILE, type TextFile } from './spring-files.ts'

const SETTINGS_FILE = /\.(ya?ml|properties|json)$/i
const MAX_CODE_BYTES = 16 * 1024 * 1024

export interface ImportOptions {
  profile?: string
  namespace?: string
  encoding?: string
}

export interface ImportReport {
  moved: { path: string; from: string[] }[]
  /** What the route files still need. */
  variables: string[]
  aliases: string[]
  /** What has no equal here, or could not be read. */
  left: Remark[]
  /** What `check` says of the new folder. */
  problems: FileFinding[]
}

/** Reads a Spring project, and writes a folder for `apply`. The project is not changed. */
export async function importProject(project: string, out: string, options: ImportOptions): Promise<ImportReport> {
  if (existsSync(out) && (!statSync(out).isDirectory() || readdirSync(out).length > 0))
    throw new CliError(`${out} is not empty. Choose another folder with --out.`)
  const { moved, left } = gather(project, options)
  if (moved.length === 0)
    throw new CliError(
      [
        ...left.map(({ path, message }) => `${path}: ${message}`),
        `${project} has no route files, Sentinel rules or Nacos exports.`,
      ].join('\n'),
    )

  const files = moved.map(({ key, content, type, metadata = {}, from }) => ({
    path: relativePathOf(key, type),
    key,
    content,
    metadata,
    from,
  }))
  const { findings, sets, missing } = await checkFiles(files, {})
  for (const { path, content } of files) {
    mkdirSync(dirname(join(out, path)), { recursive: true })
    writeFileSync(join(out, path), content)
  }
  writeManifest(
    out,
    new Map(files.flatMap(({ path, metadata }) => (Object.keys(metadata).length > 0 ? [[path, metadata]] : []))),
  )
  const variables = [...missing].sort()
  if (variables.length > 0) {
    const lines = variables.map((name) => `${isSecretName(name) ? '# Kept as a secret.\n' : ''}${name}=\n`)
    writeFileSync(join(out, '.env.example'), `# Copy this to .env, and fill it in.\n${lines.join('')}`)
    writeFileSync(join(out, '.gitignore'), '.env\n')
  }

  const aliases = sets.flatMap(({ routes, defaultFilters }) => [
    ...[...defaultFilters, ...routes.flatMap(({ filters }) => filters)].filter(({ name }) => !FILTERS.has(name)),
    ...routes.flatMap(({ predicates }) => predicates).filter(({ name }) => !PREDICATES.has(name)),
  ])
  return {
    moved: files.map(({ path, from }) => ({ path, from })),
    variables,
    aliases: [...new Set(aliases.map(({ name }) => name))].sort(),
    left,
    problems: findings,
  }
}

function gather(project: string, { profile, namespace, encoding }: ImportOptions): Found {
  const paths = pathsIn(project)
  const exports = readNacosExports(project, paths, namespace)
  const left = [...exports.left]
  const unpacked = unpackedExportsIn(paths)
  const own = paths.filter((path) => !unpacked.some((folder) => isIn(folder, path)))

  const texts = [
    ...own.filter((path) => SETTINGS_FILE.test(path)).flatMap((path) => textAt(project, path, encoding) ?? []),
    // Routes and rules that were kept in Nacos have their own places here.
    ...exports.moved.map(({ from: [path = ''], content }) => ({
      path,
      content: content.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'),
    })),
  ]
  const ruleFiles = texts.filter(ruleTypeOf)
  const applications = applicationsIn(
    texts.filter((file) => !ruleFiles.includes(file) && mayHaveSettings(file)),
    left,
  )
  const settings = moveApplications(applications, profile)
  const rules = moveRules(ruleFiles, applications)

  for (const path of own.filter((each) => CODE_FILE.test(each) && statSync(join(project, each)).size < MAX_CODE_BYTES))
    left.push(...remarksOnCode({ path, content: readFileSync(join(project, path), 'latin1') }))

  const placed = [...settings.moved, ...rules.moved]
  const sources = new Set(placed.filter(({ key }) => purposeOf(key)?.kind !== 'clients').flatMap(({ from }) => from))
  const configs = exports.moved.filter(({ from: [path = ''] }) => !sources.has(path))
  return { moved: withoutRepeats([...placed, ...configs], left), left: [...left, ...settings.left] }
}

/** Most of a project's JSON and YAML is for other programs, and some of it is large. */
function mayHaveSettings({ path, content }: TextFile): boolean {
  return SPRING_FILE.test(basename(path)) || /spring|zuul|ribbon|feign|"predicates"/i.test(content)
}

function textAt(project: string, path: string, encoding: string | undefined): TextFile | undefined {
  try {
    return { path, content: readText(join(project, path), encoding) }
  } catch (error) {
    const isWanted = SPRING_FILE.test(basename(path)) || /rule|route|gateway/i.test(basename(path))
    if (isWanted || !(error instanceof CliError)) throw error
    return undefined
  }
}

function withoutRepeats(moved: Moved[], left: Remark[]): Moved[] {
  return [...Map.groupBy(moved, ({ key }) => idOf(key)).values()].flatMap(([first, ...others]) => {
    for (const { from, content } of others)
      if (content !== first?.content)
        left.push({ path: from.join(', '), message: `${first?.from.join(', ')} gives the same config, and was taken.` })
    return first ?? []
  })
}
