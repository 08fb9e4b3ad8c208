/** On first use: an import would add a tenth to the gateway's cold start, for something that few requests need. */
export function nodeCrypto(): typeof import('node:crypto') {
  return process.getBuiltinModule('node:crypto')
}
