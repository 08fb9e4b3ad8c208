import * as z from 'zod'
import type { ImportFormat } from '#shared/back-office/imports/check-rows.ts'
import { collectionCsv } from '#shared/back-office/imports/collection-csv.ts'
import { searchText } from '#shared/back-office/records/search.ts'
import { plainAmount } from '#shared/base/money/money.ts'
import { CellError, readAmount, readCode, readNumber, readYesOrNo } from '#shared/formats/csv/cells.ts'
import { namesCurrency } from '#shared/formats/csv/headings.ts'
import { productCollection } from './catalogue.ts'
import { PRODUCT_FIELDS } from './product.ts'
import { INDIRECT_COLUMNS, interpretSheet } from './sheet.ts'

const Row = z
  .object(PRODUCT_FIELDS)
  .partial()
  .extend({ sku: PRODUCT_FIELDS.sku, name: PRODUCT_FIELDS.name, price: PRODUCT_FIELDS.price })
type Row = z.infer<typeof Row>

const SAME = "products.merchant_id = ?1 and products.sku = r ->> 'sku'"

const FORMAT: ImportFormat<Row> = {
  columns: {
    sku: ['product code', 'item number', '货号', '商品编码', '编码'],
    name: ['product name', 'product', 'title', '名称', '商品名称'],
    description: ['描述', '商品描述'],
    category: ['分类', '类别'],
    imageUrl: ['image', 'image address', '图片'],
    price: ['unit price', '价格', '单价', '售价'],
    onSale: ['上架', '是否上架'],
    stock: ['quantity', 'qty', 'in stock', '库存', '数量'],
    lowStockAt: [],
    ...INDIRECT_COLUMNS,
  },
  required: [['sku'], ['name'], ['price']],
  interpret: interpretSheet,
  readers: {
    sku: readCode,
    price: (cell, shop, mark) => readAmount(cell, shop, mark),
    onSale: readYesOrNo,
    stock: (cell) => readNumber(cell, 0),
    lowStockAt: (cell) => readNumber(cell, 0),
    isInStock: readYesOrNo,
    currency(cell, { currency }) {
      if (!namesCurrency(cell, currency)) throw new CellError(`${cell} is not ${currency}, the shop's currency`)
    },
  },
  row: Row,
  derive: ({ sku, name }, shop) => ({ key: sku, search: searchText(shop.id, sku, name) }),
  countNew: `select count(*) from incoming where not exists (select 1 from products where ${SAME})`,
  stockChanges: `select sku, name, stock as "from", r ->> 'stock' as "to"
    from incoming cross join products on ${SAME} where stock <> r ->> 'stock'`,
  apply: [
    `insert into products (id, merchant_id, sku, name, price, search, version, created_at)
     select r ->> 'id', ?1, r ->> 'sku', r ->> 'name', r ->> 'price', r ->> 'search', 0, r ->> 'createdAt' from incoming where true
     on conflict (merchant_id, sku) do nothing`,
    `insert into stock_movements (product_id, change, reason, created_at)
     select id, (r ->> 'stock') - stock, 'imported', ?2 from incoming cross join products on ${SAME} where stock <> r ->> 'stock'`,
    // An upsert, since SQLite would scan the table for an UPDATE … FROM.
    `insert into products (id, merchant_id, sku, name, price, search, description, category, image_url, on_sale, stock, low_stock_at, created_at)
     select r ->> 'id', ?1, sku, r ->> 'name', r ->> 'price', r ->> 'search', coalesce(r ->> 'description', description),
       coalesce(r ->> 'category', category), coalesce(r ->> 'imageUrl', image_url), coalesce(r ->> 'onSale', on_sale),
       coalesce(r ->> 'stock', stock), coalesce(r ->> 'lowStockAt', low_stock_at), created_at
     from incoming cross join products on ${SAME} where true
     on conflict (merchant_id, sku) do update set version = version + 1, name = excluded.name, price = excluded.price,
       search = excluded.search, description = excluded.description, category = excluded.category,
       image_url = excluded.image_url, on_sale = excluded.on_sale, stock = excluded.stock, low_stock_at = excluded.low_stock_at`,
  ],
}

export const productCsv = collectionCsv(productCollection, {
  database: (c) => c.env.MERCHANT_DB,
  importFormat: FORMAT,
  exportColumns: ({ currency }) => ({
    SKU: ({ sku }) => sku,
    Name: ({ name }) => name,
    Description: ({ description }) => description,
    Category: ({ category }) => category,
    'Image URL': ({ imageUrl }) => imageUrl,
    [`Price (${currency})`]: (product) => plainAmount(product.price, product),
    'On sale': ({ onSale }) => (onSale ? 'yes' : 'no'),
    Stock: ({ stock }) => stock,
    'Low stock at': ({ lowStockAt }) => lowStockAt,
  }),
})
