// The service client. See docs/services.md.

export { type CallDefinition, defineService, type ServiceDefinition } from '../../contracts/service.ts'
export { type Client, type ClientOptions, createClient } from './client.ts'
export { type Failure, ServiceError, ServiceRefusal } from './errors.ts'
export { type Handlers, implement } from './implement.ts'
export type { ClientRequest, Interceptor } from './request.ts'
