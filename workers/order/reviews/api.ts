import * as z from 'zod'
import { Api } from '#shared/back-office/records/api.ts'
import { id } from '#shared/back-office/records/fields.ts'
import { pageSchema } from '#shared/base/http/paging.ts'
import type { OrderApp } from '../context.ts'
import { Moderation, NewReview, Rating, Review, ReviewQuery, Reviews } from './reviews.ts'

export const reviewApi = new Api<OrderApp>('reviews')
  .on(
    { method: 'get', path: '/', summary: 'List reviews, newest first', query: ReviewQuery, answer: pageSchema(Review) },
    (c, { query }) => new Reviews(c).list(query),
  )
  .on(
    {
      method: 'post',
      path: '/',
      summary: 'Review a line of a paid order',
      body: NewReview,
      answer: Review,
      status: 201,
    },
    (c, { body }) => new Reviews(c).create(body),
  )
  .on(
    {
      method: 'get',
      path: '/rating',
      summary: "Read a product's average",
      query: z.object({ productId: id }),
      answer: Rating,
    },
    (c, { query }) => new Reviews(c).ratingOf(query.productId),
  )
  .on({ method: 'get', path: '/{id}', summary: 'Read a review', answer: Review }, (c, { params: { id = '' } }) =>
    new Reviews(c).get(id),
  )
  .on(
    { method: 'patch', path: '/{id}', summary: 'Reply to a review, or hide it', body: Moderation, answer: Review },
    async (c, { params: { id = '' }, body }) => {
      await new Reviews(c).moderate([id], body)
      return new Reviews(c).get(id)
    },
  ).router
