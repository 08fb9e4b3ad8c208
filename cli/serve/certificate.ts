import { createSecureContext } from 'node:tls'
import { describeError } from '#shared/base/runtime/log.ts'
import { CliError } from '../errors.ts'
import { readText } from '../operate/files.ts'

export interface Certificate {
  cert: string
  key: string
}

export function readCertificate(certPath: string, keyPath: string): Certificate {
  const certificate = {
    cert: readPem('--tls-cert', certPath, 'CERTIFICATE'),
    key: readPem('--tls-key', keyPath, 'PRIVATE KEY'),
  }
  try {
    createSecureContext(certificate)
    return certificate
  } catch (error) {
    throw new CliError(
      `${certPath} and ${keyPath} are not a certificate and its unencrypted key: ${describeError(error)}`,
    )
  }
}

function readPem(option: string, path: string, label: string): string {
  const text = readText(path, 'latin1')
  if (!text.includes(`${label}-----`))
    throw new CliError(`${option}: ${path} holds no ${label.toLowerCase()} in PEM form.`)
  return text
}
