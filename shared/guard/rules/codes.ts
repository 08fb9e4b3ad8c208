// The numbers that Sentinel's JSON uses in place of names.

export const Grade = { concurrency: 0, qps: 1 } as const
export const Relation = { direct: 0, relate: 1, chain: 2 } as const
export const Behaviour = { failFast: 0, warmUp: 1, queue: 2, warmUpQueue: 3 } as const
export const Trip = { slowRatio: 0, errorRatio: 1, errorCount: 2 } as const
export const Listing = { white: 0, black: 1 } as const
export const PathMatch = { exact: 0, ant: 1, regex: 2 } as const
export const ParamMatch = { exact: 0, prefix: 1, regex: 2, contains: 3 } as const

/** From `user` on they are Breakwater's own. */
export const ParamSource = { ip: 0, host: 1, header: 2, query: 3, cookie: 4, user: 5, merchant: 6, client: 7 } as const
