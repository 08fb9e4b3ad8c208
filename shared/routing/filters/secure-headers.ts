import * as z from 'zod'
import { list } from '../../formats/spring/values.ts'
import { onResponse } from '../exchange.ts'
import { defineFilter } from '../factory.ts'
import { headerName, headerValue } from '../values.ts'

/** Each header, the setting that changes its value, and Spring's default. */
const HEADERS = [
  ['X-Xss-Protection', 'xss-protection-header', '1 ; mode=block'],
  ['Strict-Transport-Security', 'strict-transport-security', 'max-age=631138519'],
  ['X-Frame-Options', 'frame-options', 'DENY'],
  ['X-Content-Type-Options', 'content-type-options', 'nosniff'],
  ['Referrer-Policy', 'referrer-policy', 'no-referrer'],
  ['X-Download-Options', 'download-options', 'noopen'],
  ['X-Permitted-Cross-Domain-Policies', 'permitted-cross-domain-policies', 'none'],
  [
    'Content-Security-Policy',
    'content-security-policy',
    "default-src 'self' https:; font-src 'self' https: data:; img-src 'self' https: data:; object-src 'none'; " +
      "script-src https:; style-src 'self' https: 'unsafe-inline'",
  ],
] as const

const PERMISSIONS_POLICY = 'permissions-policy'
const DENIED_FEATURES = [
  'accelerometer',
  'camera',
  'geolocation',
  'gyroscope',
  'magnetometer',
  'microphone',
  'payment',
  'usb',
]

export const secureHeaders = defineFilter({
  name: 'SecureHeaders',
  args: () =>
    z.object({
      enable: list(headerName).optional(),
      disable: list(headerName).optional(),
      permissionsPolicy: headerValue.optional(),
    }),
  build({ enable, disable, permissionsPolicy }, { settings }) {
    const isIn = (names: string[], name: string): boolean =>
      names.some((each) => each.toLowerCase() === name.toLowerCase())
    const additions = HEADERS.map(([name, setting, value]): [string, string] => [
      name,
      settings[`filter.secure-headers.${setting}`] ?? value,
    ])
    if (isIn(enable ?? settings['filter.secure-headers.enable'], PERMISSIONS_POLICY)) {
      const denial = DENIED_FEATURES.map((feature) => `${feature}=()`).join(', ')
      additions.push([
        PERMISSIONS_POLICY,
        permissionsPolicy ?? settings['filter.secure-headers.permissions-policy'] ?? denial,
      ])
    }
    const enabled = additions.filter(([name]) => !isIn(disable ?? settings['filter.secure-headers.disable'], name))
    return onResponse((headers) => {
      for (const [name, value] of enabled) if (!headers.has(name)) headers.set(name, value)
    })
  },
})
