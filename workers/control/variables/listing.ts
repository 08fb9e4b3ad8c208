import { found } from '#shared/base/http/problem.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { ConfigStore } from '../configs/store.ts'

export interface ListedVariable {
  name: string
  secret: boolean
  /** Never a secret's. */
  value?: string
  updatedAt: number
  /** The route sets that it fills. */
  usedBy: string[]
}

export async function listVariables(env: ControlEnv): Promise<ListedVariable[]> {
  const [rows, { routeSets }] = await Promise.all([
    new ConfigStore(env.CONTROL_DB).variables(),
    snapshotOf(env, GATEWAY_APP),
  ])
  return rows.map(({ name, secret, value, updatedAt }) => ({
    name,
    secret,
    value: secret ? undefined : value,
    updatedAt,
    usedBy: routeSets.filter(({ variables }) => variables?.includes(name)).map((set) => set.name),
  }))
}

export async function findVariable(env: ControlEnv, name: string): Promise<ListedVariable> {
  return found(
    (await listVariables(env)).find((variable) => variable.name === name),
    'variable',
  )
}
