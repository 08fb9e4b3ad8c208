import * as z from 'zod'
import { parsePlainJson } from '#shared/base/text/plain-json.ts'
import { commonScope, namesIn } from '../clients/scopes.ts'
import { OAuthError } from '../oauth-error.ts'
import { CLAIMS_OF_SCOPE, ONE_STEP, TWO_STEPS } from '../tokens/claims.ts'

const Wish = z
  .object({ essential: z.boolean().optional(), value: z.unknown().optional(), values: z.array(z.unknown()).optional() })
  .nullable()
const Wishes = z.record(z.string(), Wish).default({})
const ClaimsParameter = z.object({ id_token: Wishes, userinfo: Wishes })

/** What a grant keeps of the parameters `claims` and `acr_values`. */
export interface AskedClaims {
  idToken: string[]
  userinfo: string[]
  /** The client knows only this value, which every sign-in satisfies. */
  acr?: typeof ONE_STEP
}

export interface ClaimsRequest {
  asked: AskedClaims
  /** The scopes that the claims belong to, for the user's consent. */
  impliedScope: string
  /** The only user that the client will take. */
  subject: unknown
  needsSecondStep: boolean
}

/** A client gets no claim by name that it could not get through a scope. */
export function readClaimsRequest(claims: string | undefined, acrValues: string, clientScope: string): ClaimsRequest {
  const { id_token, userinfo } = parseClaims(claims ?? '{}')
  const offered = Object.entries(CLAIMS_OF_SCOPE).filter(([scope]) => commonScope(clientScope, scope))
  const among = (wishes: object): string[] => offered.flatMap(([, names]) => names.filter((name) => name in wishes))
  const asked = { idToken: among(id_token), userinfo: among(userinfo) }
  const implied = offered.filter(([, names]) => names.some((name) => name in id_token || name in userinfo))

  const { acr, sub } = id_token
  const named = acr?.values ?? (acr?.value === undefined ? [] : [acr.value])
  const levels = named.length > 0 ? named : namesIn(acrValues)
  const [takesOne, takesTwo] = [levels.includes(ONE_STEP), levels.includes(TWO_STEPS)]
  if (acr?.essential && named.length > 0 && !takesOne && !takesTwo)
    throw new OAuthError('unmet_authentication_requirements', `acr can be ${ONE_STEP} or ${TWO_STEPS}.`)
  return {
    asked: takesOne && !takesTwo ? { ...asked, acr: ONE_STEP } : asked,
    impliedScope: implied.map(([scope]) => scope).join(' '),
    subject: sub?.value,
    needsSecondStep: takesTwo && !takesOne,
  }
}

function parseClaims(text: string): z.infer<typeof ClaimsParameter> {
  try {
    return ClaimsParameter.parse(parsePlainJson(text))
  } catch {
    throw new OAuthError('invalid_request', 'claims must be a JSON object whose id_token and userinfo name claims.')
  }
}
