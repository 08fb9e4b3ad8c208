import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { getCACertificates, setDefaultCACertificates } from 'node:tls'
import { vi } from 'vitest'
import { call } from './http.ts'

export const TLS_HOST = 'gateway.test'

/** Writes a new self-signed certificate, which this process then trusts. */
export function makeCertificate(cert, key, name = `DNS:${TLS_HOST}`) {
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${process.hrtime.bigint()}`
  const names = ['-addext', `subjectAltName=${name}`]
  execFileSync('openssl', [...request.split(' '), ...names, '-out', cert, '-keyout', key], { stdio: 'pipe' })
  setDefaultCACertificates([...getCACertificates(), readFileSync(cert, 'utf8')])
}

/** Runs the real nginx on a config for its `http` block, until it answers at `url`. Returns a function that stops it. */
export async function startNginx(folder, config, url) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`)
  const path = join(folder, 'nginx.conf')
  writeFileSync(path, `daemon off; master_process off; pid pid; events {} http { ${temporary.join(' ')} ${config} }`)
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  const nginx = spawn('nginx', ['-e', 'stderr', '-p', folder, '-c', path], { env, stdio: 'inherit' })
  await once(nginx, 'spawn')
  const exited = once(nginx, 'exit')
  const stop = () => nginx.kill() && exited
  try {
    await vi.waitFor(() => call('GET', url), { timeout: 10_000 })
    return stop
  } catch (error) {
    await stop()
    throw error
  }
}
