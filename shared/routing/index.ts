// The gateway's extension API. See docs/extensions.md.
export { Problem } from '../base/http/problem.ts'
export { duration, list, text } from '../formats/spring/values.ts'
export { type Exchange, type Filter, onRequest, onResponse } from './exchange.ts'
export type { Extensions, KeyResolver } from './extensions.ts'
export { defineFilter, definePredicate, type GlobalFilter, ORDER } from './factory.ts'
