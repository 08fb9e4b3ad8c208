import * as z from 'zod'
import { MAX_PRICE } from '#shared/shop/money.ts'

const MAX_STOCK = 1_000_000_000

function line(maxLength: number): z.ZodString {
  return z
    .string('Must be text')
    .trim()
    .min(1, 'Must not be empty')
    .max(maxLength, `Must be at most ${maxLength} characters`)
    .regex(/^\P{Cc}*$/u, 'Must not contain control characters')
}

export const NewProduct = z.object({
  sku: line(64),
  name: line(200),
  price: z.int('Must be a whole number of minor units').min(0, 'Must not be negative').max(MAX_PRICE, 'Is too large'),
  stock: z.int('Must be a whole number').min(0, 'Must not be negative').max(MAX_STOCK, 'Is too large'),
})
export type NewProduct = z.infer<typeof NewProduct>

export const Product = NewProduct.extend({ id: z.uuid(), currency: z.string(), createdAt: z.iso.datetime() })
export type Product = z.infer<typeof Product>
