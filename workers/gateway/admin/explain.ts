import * as z from 'zod'
import { asProblem } from '#shared/base/http/failure.ts'
import { invalidFields, parseFields } from '#shared/base/http/fields.ts'
import { Entry } from '#shared/guard/client/entry.ts'
import type { Exchange, Route } from '#shared/routing/exchange.ts'
import { Incoming } from '#shared/routing/incoming.ts'
import type { GatewayConfig } from '../config.ts'
import { reservedPrefixAt } from '../hosts.ts'
import { preview } from '../proxy/balance.ts'
import { RequestPipeline } from '../request-pipeline.ts'
import { masked } from './mask.ts'

// Lazy, so that it adds nothing to a cold start.
const Question = z.lazy(() =>
  z.strictObject({
    method: z.string().toUpperCase().default('GET'),
    /** A path with its query, or a whole address. */
    url: z
      .string()
      .max(16_384)
      .regex(/^(\/|https?:\/\/)/, 'Must start with / or http'),
    headers: z.record(z.string(), z.string()).default({}),
    ip: z.union([z.ipv4(), z.ipv6()]).optional(),
  }),
)

/** Runs a request's real filters, but spends no permit, signs nothing and sends nothing. */
class ExplainPipeline extends RequestPipeline {
  override readonly isRehearsal = true
  upstream: object | undefined

  protected override async sendOutside(exchange: Exchange): Promise<Response> {
    const { target } = exchange.outgoing
    const { url, chosenHost, headers } = preview(exchange)
    const service = target.kind === 'service' ? target.name : undefined
    this.upstream ??= {
      route: exchange.route.id,
      service,
      method: exchange.request.method,
      url,
      headers: { ...Object.fromEntries(headers), host: chosenHost ?? new URL(url).host },
    }
    return new Response(null, { headers: { 'cache-control': 'no-store' } })
  }

  override async enter(): Promise<Entry> {
    return new Entry(Date.now())
  }

  override async sign(): Promise<string> {
    return '(a signed token)'
  }

  override async accessToken(): Promise<undefined> {}
}

/** Which route wins, why the others do not, and what would go upstream. */
export async function explain(question: unknown, asked: Incoming, config: GatewayConfig): Promise<object> {
  const request = requestOf(parseFields(Question, question), asked)
  const reserved = reservedPrefixAt(request)
  if (reserved) return { route: null, reserved: `/${reserved}/`, routes: [] }

  const pipeline = new ExplainPipeline(request)
  const response = await Promise.try(() => pipeline.run(config)).catch((error: unknown) =>
    asProblem(error).toResponse(),
  )
  const table = config.tableFor(request)
  const match = pipeline.routeId === undefined ? undefined : table.match(request)
  return {
    route: match?.route.id ?? null,
    variables: Object.fromEntries(match?.variables ?? []),
    filters: match?.route.filters.map(({ text }) => text) ?? [],
    upstream: masked(pipeline.upstream ?? null, config.secrets),
    // Where the gateway would answer by itself.
    response: pipeline.upstream
      ? null
      : masked(
          { status: response.status, headers: Object.fromEntries(response.headers), body: await response.text() },
          config.secrets,
        ),
    routes: table.routes.map((route) => verdictOn(route, request)),
  }
}

function verdictOn({ id, set, predicates }: Route, request: Incoming): object {
  const failed = predicates.find(({ test }) => !test(request, new Map()))?.text
  return { id, set, matches: failed === undefined, failedPredicate: failed }
}

function requestOf({ method, url, headers: given, ip }: z.infer<typeof Question>, asked: Incoming): Incoming {
  try {
    const headers = new Headers(given)
    const address = new URL(url.startsWith('/') ? `${asked.scheme}://${headers.get('host') ?? asked.host}${url}` : url)
    if (!headers.has('host')) headers.set('host', address.host)
    if (ip) headers.set('cf-connecting-ip', ip)
    return new Incoming(new Request(address, { method, headers }), Date.now())
  } catch (error) {
    throw invalidFields([
      {
        field: '',
        message: `This is not a request that can be made: ${error instanceof Error ? error.message : error}`,
      },
    ])
  }
}
