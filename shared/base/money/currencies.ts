// The runtime's locale data is never asked: it gives the decimals that are customary to show, which depart from
// ISO 4217 and change between versions.

const codes = (list: string): string[] => list.trim().split(/\s+/)

/**
 * By exponent, the currencies of ISO 4217's list of June 2024 without the funds and metals, and XCG, which came later.
 * Shops may also have the withdrawn HRK, SLL and ZWL, and XDR and XSU, to which the standard gives no exponent.
 */
const BY_EXPONENT = {
  0: codes('BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF'),
  2: codes(`
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CNY COP
    CRC CUC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS
    INR IRR JMD KES KGS KHR KPW KYD KZT LAK LBP LKR LRD LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN
    NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP
    STN SVC SYP SZL THB TJS TMT TOP TRY TTD TWD TZS UAH USD UYU UZS VED VES WST XCD XCG XDR XSU YER ZAR ZMW ZWG ZWL`),
  3: codes('BHD IQD JOD KWD LYD OMR TND'),
}

export const ISO_EXPONENTS: ReadonlyMap<string, number> = new Map(
  Object.entries(BY_EXPONENT).flatMap(([exponent, list]) => list.map((code) => [code, Number(exponent)])),
)

/** What a new shop gets. */
export function isoExponent(currency: string): number {
  return ISO_EXPONENTS.get(currency) ?? 2
}

const FORMERLY_WHOLE = codes('AFN ALL COP HUF IDR IQD IRR KPW LAK LBP MGA MMK PKR RSD SLL SOS SYP YER')

/** What a shop had before exponents were stored: the locale data of workerd 2026-12-08. A migration has the same table. */
export function formerExponent(currency: string): number {
  return FORMERLY_WHOLE.includes(currency) ? 0 : isoExponent(currency)
}
