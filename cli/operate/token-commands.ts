import { type Command, Option } from 'commander'
import * as z from 'zod'
import { Scope } from '#shared/identity/scopes.ts'
import { callAdmin } from './admin-client.ts'
import { type Options, online, report } from './command.ts'

const Token = z.looseObject({
  id: z.string(),
  name: z.string(),
  scopes: z.array(z.string()),
  revokedAt: z.number().nullable(),
})

export function addTokenCommands(token: Command): void {
  online(token, 'create <name>', 'make a token, and print it once')
    .addOption(new Option('--scope <scopes...>', 'what it may do').choices(Scope.options).makeOptionMandatory())
    .option('--namespace <ids...>', 'limit it to these')
    .action(async (name: string, options: Options & { scope: string[]; namespace?: string[] }) => {
      const created = await callAdmin(options, 'POST /tokens', Token.extend({ token: z.string() }), {
        name,
        scopes: options.scope,
        namespaces: options.namespace,
      })
      report(options, created, [created.token])
    })
  online(token, 'list', 'list them').action(async (options: Options) => {
    const answer = await callAdmin(options, 'GET /tokens', z.object({ tokens: z.array(Token) }))
    report(
      options,
      answer,
      answer.tokens.map(
        ({ id, name, scopes, revokedAt }) => `${id}  ${name}  ${revokedAt ? 'revoked' : scopes.join(' ')}`,
      ),
    )
  })
  online(token, 'revoke <id>', 'end one within 5 s').action(async (id: string, options: Options) => {
    const revoked = await callAdmin(options, `DELETE /tokens/${encodeURIComponent(id)}`, Token)
    report(options, revoked, [`Revoked ${revoked.name}.`])
  })
}
