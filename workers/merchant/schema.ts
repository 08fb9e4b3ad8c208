export * from '#shared/imports/schema.ts'
export * from './access/schema.ts'
export * from './products/schema.ts'
