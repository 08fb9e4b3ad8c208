import { wantsPage } from '../../base/http/browser.ts'
import { problemResponse, statusOf } from '../../base/http/problem.ts'
import { logFailure } from '../../base/runtime/log.ts'
import type { Block } from '../client/entry.ts'
import { type BlockError, blockError, blockHeaders, describeBlock } from '../errors.ts'
import type { BlockResponse, GuardSettings } from '../settings.ts'
import { blockPage } from './block-page.ts'

/** Answers a blocked request in code. If it returns nothing, or throws, the configured response is sent. */
export type BlockHandler = (request: Request, error: BlockError) => Response | undefined | Promise<Response | undefined>

export interface BlockedRequest {
  request: Request
  block: Block
  /** The route that the request was for. The resource that blocked it may be an API group, or one nested in it. */
  route: string
}

export async function answerBlock(
  blocked: BlockedRequest,
  settings: GuardSettings,
  handler?: BlockHandler,
): Promise<Response> {
  try {
    const custom = await handler?.(blocked.request, blockError(blocked.block))
    if (custom instanceof Response) return new Response(custom.body, custom)
  } catch (error) {
    logFailure('block_handler_failed', error, { resource: blocked.block.resource })
  }
  const configured = (name: string): BlockResponse | undefined =>
    Object.hasOwn(settings.blockResponses, name) ? settings.blockResponses[name] : undefined
  return respond(blocked, configured(blocked.block.resource) ?? configured(blocked.route) ?? settings.blockResponse)
}

// No Error is made on this path: a stack trace for each request of a flood would cost more than the refusal.
function respond({ request, block, route }: BlockedRequest, response: BlockResponse): Response {
  const headers = { ...blockHeaders(block), 'cache-control': 'no-store' }
  if (response.mode === 'redirect')
    return new Response(null, { status: 302, headers: { ...headers, location: response.url } })
  if (response.mode === 'response') {
    return new Response(response.body, {
      status: response.status,
      headers: { ...headers, 'content-type': response.contentType },
    })
  }
  const [code, message] = describeBlock(block)
  if (response.mode === 'auto' && wantsPage(request.headers)) return blockPage(block.status ?? statusOf(code), headers)
  return problemResponse(code, message, {
    status: block.status,
    headers,
    members: { message, route, resource: block.resource },
  })
}
