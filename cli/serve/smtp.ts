import { unescape as percentDecoded } from 'node:querystring'
import { type Request, Response } from 'miniflare'
import { createTransport } from 'nodemailer'
import { isLoopback } from '#shared/base/http/private-hosts.ts'
import { describeError } from '#shared/base/runtime/log.ts'
import { Mail } from '#shared/contracts/mail.ts'
import { CliError } from '../errors.ts'
import type { MailRelay } from '../local/platform.ts'
import { Sender } from '../variables.ts'
import type { ServeOptions } from './options.ts'

const TIMEOUT_MS = 10_000
const VARIABLE = 'BREAKWATER_SMTP_URL'

/** The server's address comes from the environment, because it holds a password. */
export function smtpRelayOf({ mailFrom, origin }: ServeOptions, env: NodeJS.ProcessEnv): MailRelay | undefined {
  const address = env[VARIABLE]
  if (!address && !mailFrom) return undefined
  if (!address || !mailFrom) throw new CliError(`--mail-from and ${VARIABLE} go together.`)
  // Otherwise a link would take its host from the request, and anyone could have a reset link lead to theirs.
  if (!origin?.length) throw new CliError('--mail-from needs --origin, for the links in the mail.')
  const { data: from, error } = Sender.safeParse(mailFrom)
  if (error) throw new CliError(`--mail-from: ${error.issues[0]?.message}.`)
  const transport = createTransport(connectionOf(address))
  return async (request: Request) => {
    try {
      const { to, subject, text } = Mail.parse(await request.json())
      // As an object, so that nothing in it is read as a list of addresses.
      await transport.sendMail({ from, to: { name: '', address: to }, subject, text })
      return new Response(null, { status: 204 })
    } catch (error) {
      return new Response(describeError(error), { status: 502 })
    }
  }
}

function connectionOf(address: string): Parameters<typeof createTransport>[0] {
  const url = URL.parse(address)
  if (
    !url?.hostname ||
    !/^smtps?:$/.test(url.protocol) ||
    url.pathname.length > 1 ||
    url.hash ||
    !/^(\?tls=optional)?$/.test(url.search)
  )
    throw new CliError(
      `${VARIABLE} must be like smtp://user:password@mail.example.com:587, or smtps://. Percent-encode any / ? # in the password.`,
    )
  const [user, pass] = [url.username, url.password].map((part) => percentDecoded(part))
  const secure = url.protocol === 'smtps:'
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (secure ? 465 : 587)),
    secure,
    // Messages hold links that are as good as passwords.
    requireTLS: !isLoopback(url.hostname) && !url.search,
    ignoreTLS: !secure && isLoopback(url.hostname) && !user,
    auth: user ? { user, pass } : undefined,
    connectionTimeout: TIMEOUT_MS,
    greetingTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
  }
}
