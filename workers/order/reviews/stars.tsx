import type { Markup } from '#shared/back-office/pages/document.tsx'

export function Stars({ rating }: { rating: number }): Markup {
  return (
    <span class="stars" role="img" aria-label={`${rating} out of 5`}>
      {'★'.repeat(rating).padEnd(5, '☆')}
    </span>
  )
}
