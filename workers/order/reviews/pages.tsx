import { Hono } from 'hono'
import { Action, Badge, LinkIfGranted, Notice } from '#shared/back-office/pages/controls.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { type BulkAction, bulkRoutes, listPage } from '#shared/back-office/pages/list-page.tsx'
import { DATE_FILTERS } from '#shared/back-office/pages/table.tsx'
import { queryOf } from '#shared/back-office/records/api.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { found } from '#shared/base/http/problem.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import type { OrderApp } from '../context.ts'
import { Orders } from '../orders/orders.ts'
import { Moderation, NewReview, ReviewQuery, Reviews } from './reviews.ts'
import { Stars } from './stars.tsx'

const toList = { label: 'Reviews', href: '/shop/reviews' }
const RATINGS = [5, 4, 3, 2, 1].map((stars) => ({ value: `${stars}`, label: `${stars} out of 5` }))
const BULK: BulkAction<OrderApp>[] = [
  { name: 'hide', label: 'Hide reviews', run: (c, ids) => new Reviews(c).moderate(ids, { hidden: true }) },
  { name: 'show', label: 'Show reviews', run: (c, ids) => new Reviews(c).moderate(ids, { hidden: false }) },
]

export const reviewPages = new Hono<OrderApp>().get('/', async (c) => {
  const { principal, shop } = c.var
  const query = queryOf(c, ReviewQuery)
  const [page, rating] = await Promise.all([
    new Reviews(c).list(query),
    query.productId ? new Reviews(c).ratingOf(query.productId) : undefined,
  ])
  return listPage(c, {
    title: 'Reviews',
    purpose: 'Your storefront can send one review for each line of a paid order.',
    lead: rating && (
      <Notice tone="info">
        {rating.average
          ? `This product averages ${rating.average.toFixed(1)} out of 5, from ${rating.count} shown.`
          : 'This product has no rating yet.'}
      </Notice>
    ),
    page,
    bulk: BULK,
    nameOf: ({ productName }) => `the review of ${productName}`,
    filters: [
      { name: 'rating', label: 'Rating', kind: 'select', blank: 'Any', options: RATINGS },
      { name: 'productId', label: 'Product', kind: 'hidden' },
      ...DATE_FILTERS,
    ],
    columns: [
      {
        label: 'Review',
        cell: ({ productId, productName, rating, text, reply, hidden }) => [
          <a href={`?productId=${productId}`}>{productName}</a>,
          ' ',
          <Stars rating={rating} />,
          ' ',
          hidden && <Badge tone="plain">Hidden</Badge>,
          <p class="prose">{text}</p>,
          reply && <small>Your reply: {reply}</small>,
        ],
      },
      {
        label: 'Written',
        isMinor: true,
        isNumber: true,
        cell: ({ orderId, createdAt }) => (
          <LinkIfGranted principal={principal} href={`/shop/orders/${orderId}`}>
            {formatMoment(createdAt, shop.timeZone)}
          </LinkIfGranted>
        ),
      },
      {
        label: '_Reply',
        isNumber: true,
        cell: ({ id }) => (
          <Action principal={principal} href={`${toList.href}/${id}/reply`} look="link">
            Reply
          </Action>
        ),
      },
    ],
  })
})

bulkRoutes(reviewPages, toList, BULK)

formPage(reviewPages, '/new', async (c) => {
  const { id: orderId, number, items } = await new Orders(c).get(c.req.query('orderId') ?? '')
  const { productId, name } = found(
    items.find((line) => line.productId === c.req.query('productId')),
    'product in that order',
  )
  return {
    title: `Review of ${name}`,
    intro: 'For a review that the customer gave you directly.',
    fields: [
      { name: 'rating', label: 'Rating', kind: 'select', options: RATINGS },
      { name: 'text', label: 'What they said', kind: 'textarea' },
    ],
    submit: 'Record review',
    back: { label: `Order #${number}`, href: `/shop/orders/${orderId}` },
    save: (values) =>
      new Reviews(c)
        .create(parseFields(NewReview, { ...values, rating: Number(values.rating), orderId, productId }))
        .then(() => `${toList.href}?productId=${productId}`),
  }
})

formPage(reviewPages, '/:id/reply', async (c) => {
  const review = await new Reviews(c).get(c.req.param('id') ?? '')
  return {
    title: `Review of ${review.productName}`,
    intro: [<Stars rating={review.rating} />, <p class="prose">{review.text}</p>],
    fields: [
      { name: 'reply', label: 'Your reply', kind: 'textarea' },
      {
        name: 'hidden',
        label: 'Hide this review',
        kind: 'checkbox',
        hint: "A hidden review does not count towards the product's average.",
      },
    ],
    values: review,
    savesChangesOnly: true,
    submit: 'Save',
    back: toList,
    save: (values) => new Reviews(c).moderate([review.id], parseFields(Moderation, values)).then(() => toList.href),
  }
})
