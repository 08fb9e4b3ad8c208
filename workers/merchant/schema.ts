export * from '#shared/back-office/imports/schema.ts'
export { withdrawals } from '#shared/identity/withdrawal-log.ts'
export * from './access/schema.ts'
export * from './products/schema.ts'
