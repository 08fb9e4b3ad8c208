export * from './access/schema.ts'
export * from './products/schema.ts'
