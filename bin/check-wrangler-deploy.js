// The gateway's build command, which wrangler runs before each upload. Plain JavaScript, since it has to start on Node 20.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

/** Between wrangler and this process there may be a shell, and a version manager's shim. */
const MAX_ANCESTORS = 4

function inspect(pid) {
  if (existsSync(`/proc/${pid}`)) {
    const [, parent] = /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))
    return { parent, command: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') }
  }
  const query = `Get-CimInstance Win32_Process -Filter ProcessId=${pid} | % { "$($_.ParentProcessId) $($_.CommandLine)" }`
  const [program, ...args] =
    process.platform === 'win32'
      ? ['powershell', '-NoProfile', '-Command', query]
      : ['ps', '-ww', '-o', 'ppid=', '-o', 'args=', '-p', `${pid}`]
  const [, parent, command] = /(\d+)\s+(.*)/.exec(execFileSync(program, args, { encoding: 'utf8' }))
  return { parent, command }
}

/** Wrangler does not tell a build command whether this is a dry run, which must work without an account. */
function wranglerCommandLine() {
  try {
    for (let pid = process.ppid, depth = 0; depth < MAX_ANCESTORS; depth++) {
      const { parent, command } = inspect(pid)
      if (/wrangler-dist.cli\.js/.test(command)) return command
      pid = parent
    }
  } catch {}
  return undefined
}

if (process.env.WRANGLER_COMMAND === 'deploy' && !process.env.BREAKWATER_DEPLOYING) {
  const command = wranglerCommandLine()
  // With either of the last two, wrangler may be about to use another account than we would look at.
  if (command && !/ --(dry-run|dryRun|profile|env-file)\b(?![= ]false)/.test(command)) {
    const launcher = fileURLToPath(new URL('breakwater.js', import.meta.url))
    const args = [launcher, 'check-wrangler-deploy', ...process.argv.slice(2)]
    process.exitCode = spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1
  }
}
