// Nacos's gRPC protocol has one message, which carries JSON and names its type.
import { randomUUID } from 'node:crypto'
import type { MethodDefinition } from '@grpc/grpc-js'
import protobuf from 'protobufjs'
import * as z from 'zod'

export interface Message {
  type: string
  body: object
}

export interface Received {
  type: string
  token: string
  /** Undefined if it is not JSON. */
  body: unknown
}

const Payload = protobuf.Root.fromJSON({
  nested: {
    Payload: { fields: { metadata: { id: 2, type: 'Metadata' }, body: { id: 3, type: 'Body' } } },
    Metadata: { fields: { type: { id: 3, type: 'string' }, headers: { id: 7, type: 'Header', rule: 'repeated' } } },
    // On the wire, a map is a list of these.
    Header: { fields: { name: { id: 1, type: 'string' }, value: { id: 2, type: 'string' } } },
    Body: { fields: { json: { id: 2, type: 'bytes' } } },
  },
}).lookupType('Payload')

const Decoded = z.object({
  metadata: z.object({ type: z.string(), headers: z.array(z.object({ name: z.string(), value: z.string() })) }),
  body: z.object({ json: z.instanceof(Uint8Array) }).catch({ json: new Uint8Array() }),
})

const HOSTS_MARK = randomUUID()
const hostsAsJson = new WeakMap<object, Buffer>()

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: false })

export function encode({ type, body }: Message): Buffer {
  const bytes = Payload.encode({ metadata: { type }, body: { json: jsonOf(body) } }).finish()
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

/** A service's instances go to all of its subscribers, so each list is turned into JSON only once. */
function jsonOf(body: object): Buffer {
  let hosts: object | undefined
  const text = JSON.stringify(body, (name, value: unknown) => {
    if (name !== 'hosts' || !Array.isArray(value)) return value
    hosts = value
    return HOSTS_MARK
  })
  if (!hosts) return Buffer.from(text)
  const json = hostsAsJson.get(hosts) ?? Buffer.from(JSON.stringify(hosts))
  hostsAsJson.set(hosts, json)
  const [before = '', after = ''] = text.split(`"${HOSTS_MARK}"`)
  return Buffer.concat([Buffer.from(before), json, Buffer.from(after)])
}

/** Undefined for bytes that are not a payload. */
export function decode(bytes: Buffer): Received | undefined {
  const payload = unlessThrown(() => Decoded.parse(Payload.decode(bytes)))
  if (!payload) return undefined
  const { type, headers } = payload.metadata
  return {
    type,
    token: headers.find(({ name }) => name.toLowerCase() === 'accesstoken')?.value ?? '',
    body: unlessThrown((): unknown => JSON.parse(utf8.decode(payload.body.json))),
  }
}

function unlessThrown<Value>(read: () => Value): Value | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

/** The handlers take bytes, so that an unreadable request gets Nacos's error and not gRPC's. */
function method(path: string, isStream: boolean): MethodDefinition<Buffer, Buffer> {
  const same = (bytes: Buffer): Buffer => bytes
  return {
    path,
    requestStream: isStream,
    responseStream: isStream,
    requestSerialize: same,
    requestDeserialize: same,
    responseSerialize: same,
    responseDeserialize: same,
  }
}

export const NACOS_SERVICE = {
  request: method('/Request/request', false),
  stream: method('/BiRequestStream/requestBiStream', true),
}
