import type { Child } from 'hono/jsx'
import { collectionPages } from '#shared/back-office/pages/collection-pages.tsx'
import { Badge } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { ICON_NAMES, Icon } from '#shared/back-office/pages/icons.tsx'
import { PAGES, servedPatternOf } from '../addresses.ts'
import { Categories, categoryCollection, METHODS, Modules, moduleCollection, resourceCollection } from '../menu-tree.ts'
import { roleCollection } from '../roles.ts'
import { FIRST_PAGE, optionsOf, related } from './parts.tsx'

const NAME: FieldSpec = { name: 'name', label: 'Name', required: true }
const POSITION: FieldSpec = {
  name: 'position',
  label: 'Position',
  kind: 'number',
  required: true,
  hint: 'Lower comes first in the menu.',
}
const AUDIENCES = { shop: 'Shops', platform: 'Operators', both: 'Both' }

const nameOf = ({ name }: { name: string }): string => name

const common = {
  nameOf,
  badgeOf: ({ builtIn }: { builtIn: boolean }): Child => builtIn && <Badge tone="plain">Built in</Badge>,
  allows: (action: string, { builtIn }: { builtIn: boolean }): boolean => !(builtIn && action === 'delete'),
  defaults: { position: 100, inMenu: true, methods: ['GET'], audience: 'shop' },
}

export const categoryPages = collectionPages(categoryCollection, {
  ...common,
  path: `${PAGES}/categories`,
  purpose: "Categories are the menu's headings.",
  subtitleOf: ({ link }) => link,
  fields: () => [NAME, { name: 'link', label: 'Link', hint: 'Where its heading leads, if anywhere.' }, POSITION],
  facts: ({ link, position }) => ({ Link: link, Position: position }),
  sections: ({ id }, c) =>
    related(c, {
      title: 'Modules',
      href: `${PAGES}/modules?categoryId=${id}`,
      nameOf,
      load: () => moduleCollection.open(c).list({ ...FIRST_PAGE, categoryId: id }),
    }),
})

export const modulePages = collectionPages(moduleCollection, {
  ...common,
  path: `${PAGES}/modules`,
  purpose: 'A module is one application, or one part of the back office.',
  subtitleOf: ({ host }) => host,
  fields: async (c) => [
    NAME,
    { name: 'categoryId', label: 'Category', kind: 'select', options: optionsOf(await new Categories(c).all()) },
    {
      name: 'host',
      label: 'Host',
      kind: 'url',
      hint: 'For an application elsewhere, such as https://reports.example.com.',
    },
    { name: 'icon', label: 'Icon', kind: 'select', options: ICON_NAMES.map((value) => ({ value, label: value })) },
    POSITION,
  ],
  facts: ({ host, icon, position }) => ({ Host: host ?? 'This one', Icon: <Icon name={icon} />, Position: position }),
  sections: ({ id }, c) =>
    related(c, {
      title: 'Resources',
      href: `${PAGES}/resources?moduleId=${id}`,
      nameOf,
      load: () => resourceCollection.open(c).list({ ...FIRST_PAGE, moduleId: id }),
    }),
})

export const resourcePages = collectionPages(resourceCollection, {
  ...common,
  path: `${PAGES}/resources`,
  purpose: 'A resource is a set of addresses and methods that a role can be granted.',
  subtitleOf: ({ code }) => code,
  columns: () => [
    { label: 'Methods', cell: ({ methods }) => methods.join(', ') },
    { label: 'For', isMinor: true, cell: ({ audience }) => AUDIENCES[audience] },
  ],
  fields: async (c) => [
    NAME,
    {
      name: 'code',
      label: 'Code',
      required: true,
      hint: 'What RequirePermission and other applications know it by, such as reports:read.',
    },
    { name: 'moduleId', label: 'Module', kind: 'select', options: optionsOf(await new Modules(c).all()) },
    {
      name: 'urlPattern',
      label: 'URL pattern',
      required: true,
      hint: 'Such as /reports/**. Separate several with commas. The menu links to the first.',
    },
    { name: 'methods', label: 'Methods', kind: 'checks', options: METHODS.map((value) => ({ value, label: value })) },
    {
      name: 'audience',
      label: 'For',
      kind: 'select',
      options: Object.entries(AUDIENCES).map(([value, label]) => ({ value, label })),
    },
    { name: 'inMenu', label: 'Show in the menu', kind: 'checkbox' },
    POSITION,
  ],
  facts: ({ code, methods, audience, inMenu, ...resource }) => ({
    Code: code,
    'URL pattern': <code>{servedPatternOf(resource)}</code>,
    Methods: methods.join(', '),
    For: AUDIENCES[audience],
    'In the menu': inMenu ? 'Yes' : 'No',
  }),
  sections: ({ id }, c) =>
    related(c, {
      title: 'Roles with this resource',
      href: `${PAGES}/roles?resourceId=${id}`,
      nameOf,
      load: () => roleCollection.open(c).list({ ...FIRST_PAGE, resourceId: id }),
    }),
})
