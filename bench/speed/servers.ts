import { type ChildProcess, fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { listen } from '../../cli/local/listener.ts'

export interface Server extends AsyncDisposable {
  origin: string
}

/** The HTTP upstream. It is nginx because that takes the least from the two cores. */
export function startUpstream(): Promise<Server> {
  return startNginx('', 'location / { return 200 "ok"; }')
}

export function startNginxProxy(upstream: string): Promise<Server> {
  const routes = Array.from({ length: 100 }, (_, route) => `location /svc/s${route}/ { proxy_pass http://echo/; }`)
  return startNginx(
    `limit_req_zone $server_port zone=everyone:1m rate=1000000r/s;
     upstream echo { server ${new URL(upstream).host}; keepalive 64; keepalive_requests 1000000; }`,
    `limit_req zone=everyone burst=100000 nodelay; proxy_http_version 1.1; proxy_set_header Connection "";
     proxy_set_header X-Forwarded-For $remote_addr; ${routes.join('\n')}`,
  )
}

export async function startFastify(upstream: string, jwk: unknown, tokens: 'cached' | 'verified'): Promise<Server> {
  const child = fork(join(import.meta.dirname, 'fastify.ts'), [upstream, JSON.stringify(jwk), tokens])
  const [origin] = await Promise.race([once(child, 'message'), once(child, 'exit')])
  if (typeof origin !== 'string') throw new Error('Fastify did not start')
  return { origin, [Symbol.asyncDispose]: () => stop(child) }
}

async function startNginx(http: string, server: string): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const free = await listen(0, 0)
  await free.close()
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${folder};`)
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
     http { access_log off; keepalive_requests 1000000; ${temporary.join(' ')} ${http}
            server { listen ${new URL(free.origin).host}; ${server} } }`,
  )
  const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'inherit' })
  await once(child, 'spawn')
  await sleep(300)
  return {
    origin: free.origin,
    [Symbol.asyncDispose]: () => stop(child).then(() => rmSync(folder, { recursive: true })),
  }
}

async function stop(child: ChildProcess): Promise<void> {
  if (child.kill()) await once(child, 'exit')
}
