import type { Child } from 'hono/jsx'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Badge, Facts } from '#shared/back-office/pages/controls.tsx'
import { Document, type Markup } from '#shared/back-office/pages/document.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import { formatMoment } from '#shared/base/time/calendar.ts'
import type { Shop } from '#shared/identity/principal.ts'
import type { Shipment } from './shipments.ts'

export function labelOf(status: Shipment['status']): string {
  return capitalised(status.replaceAll('_', ' '))
}

export function shipmentBadge({ status }: Shipment): Child {
  return <Badge tone={status === 'delivered' ? 'good' : status === 'problem' ? 'bad' : 'info'}>{labelOf(status)}</Badge>
}

export function shipmentColumns({ timeZone }: Shop): Column<Shipment>[] {
  return [
    {
      label: 'Shipment',
      cell: ({ id, trackingNumber, carrierName }) => [
        <a href={`/shop/shipments/${id}`}>{trackingNumber ?? 'No tracking number'}</a>,
        <small>{carrierName}</small>,
      ],
    },
    { label: 'Order', cell: ({ orderNumber }) => `#${orderNumber}` },
    { label: 'Status', cell: shipmentBadge },
    { label: 'Sent', isMinor: true, isNumber: true, cell: ({ createdAt }) => formatMoment(createdAt, timeZone) },
  ]
}

export function Contents({ items }: Pick<Shipment, 'items'>): Markup {
  return (
    <Table
      label="Contents"
      items={items}
      columns={[
        { label: 'Product', cell: ({ name, sku }) => [name, <small>{sku}</small>] },
        { label: 'Quantity', isNumber: true, cell: ({ quantity }) => quantity },
      ]}
    />
  )
}

export const PRINT_SCRIPT = "document.querySelector('#print').addEventListener('click', () => print())"

/** It has no prices, since it goes in the parcel. */
export function PackingSlip({ shop, shipment }: { shop: Shop; shipment: Shipment }): Markup {
  const { id, orderNumber, shipTo, carrierName, trackingNumber, createdAt, items } = shipment
  return (
    <Document title={`Packing slip for order #${orderNumber}`}>
      <main class="sheet stack">
        <div class="heading">
          <hgroup>
            <h1>{shop.name}</h1>
            <p class="muted">Packing slip for order #{orderNumber}</p>
          </hgroup>
          <div class="actions">
            <a class="button" href={`/shop/shipments/${id}`}>
              Back
            </a>
            <button id="print" type="button" class="button primary">
              Print
            </button>
          </div>
        </div>
        <Facts
          facts={{
            'Ship to': shipTo,
            Carrier: carrierName,
            'Tracking number': trackingNumber,
            Sent: formatMoment(createdAt, shop.timeZone),
          }}
        />
        <Contents items={items} />
      </main>
    </Document>
  )
}
