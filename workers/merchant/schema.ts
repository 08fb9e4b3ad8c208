export { withdrawals } from '#shared/identity/withdrawal-log.ts'
export * from '#shared/imports/schema.ts'
export * from './access/schema.ts'
export * from './products/schema.ts'
