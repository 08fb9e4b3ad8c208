import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { background } from './processes.ts'

const MODULES = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'auth_openidc', 'alias', 'include']

/** A folder for one test, which Apache can still read once it has given up root. */
export function apacheFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  chmodSync(folder, 0o755)
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** Runs Debian's Apache at `url` until the test ends. Every path leads to one page, which prints its variables. */
export async function startApache(folder, url, config, env) {
  const page = join(folder, 'page')
  writeFileSync(page, '<!--#printenv -->')
  chmodSync(page, 0o644)
  const lines = [
    ...MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    `Listen ${new URL(url).host}`,
    'ServerName 127.0.0.1',
    'DefaultRuntimeDir .',
    'PidFile pid',
    // Apache cannot open /dev/stderr when that is a socket, as it is for a child of Node.
    'ErrorLog "|/bin/cat"',
    // Only root can change user. Anyone else stays who they are.
    ...(process.getuid() === 0 ? ['User nobody', 'Group nogroup'] : []),
    'DocumentRoot .',
    `AliasMatch .* "${page}"`,
    'Options Includes',
    'SetOutputFilter INCLUDES',
    config,
  ]
  writeFileSync(join(folder, 'apache.conf'), lines.join('\n'))
  const args = ['-d', folder, '-f', 'apache.conf', '-D', 'FOREGROUND']
  // As it stops, Apache signals its whole process group.
  const { stop } = await background('/usr/sbin/apache2', args, /resuming normal operations/, { env, ownGroup: true })
  onTestFinished(stop)
}

export function variablesOn(page) {
  return Object.fromEntries(Array.from(page.text.matchAll(/^(\w+)=(.*)$/gm), ([, name, value]) => [name, value]))
}
