import { RecentCount } from '#shared/base/time/recent-count.ts'
import type { CredentialSource } from '#shared/identity/credential-source.ts'

/** An isolate that starts under heavy traffic does not know yet that it is busy, so it counts its questions too. */
const DIRECT = { questions: 4, seconds: 2 }

/**
 * Credential objects shield the databases from heavy traffic. With thin traffic they would rarely have a fresh answer,
 * and would add a trip and a billed call, so a quiet isolate has the SSO worker read the databases at once.
 */
export function credentialSource(
  isolate: { readonly isQuiet: boolean; noteBusy(): void },
  { databases, objects }: Record<'databases' | 'objects', CredentialSource>,
): CredentialSource {
  const questions = new RecentCount(DIRECT.seconds)

  async function ask<Answer>(question: (source: CredentialSource) => Promise<Answer>): Promise<Answer> {
    questions.add(Date.now())
    const isAskingOften = questions.total(Date.now()) > DIRECT.questions
    if (isAskingOften) isolate.noteBusy()
    if (isAskingOften || !isolate.isQuiet) return question(objects)
    try {
      return await question(databases)
    } catch {
      // The SSO worker of the first release answers only through its objects.
      return question(objects)
    }
  }
  return {
    identify: (credential) => ask((source) => source.identify(credential)),
    withdrawals: (since) => ask((source) => source.withdrawals(since)),
  }
}
