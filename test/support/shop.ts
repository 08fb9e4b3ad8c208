/** One record of each kind in Harbour Supply. `acceptable` holds what its further operations need in a body. */
export async function furnish(api) {
  const product = await api('POST', '/product', { sku: 'FURNISHED', name: 'Oar', price: 4000, stock: 50 })
  const role = await api('POST', '/role', { name: 'Packer', resourceIds: ['order:read'] })
  return {
    product,
    role,
    order: await api('POST', '/order', { items: [{ productId: product.id, quantity: 2 }] }),
    user: await api('POST', '/user', { username: 'packer', roleIds: [role.id] }),
    merchant: { id: 'demo-harbour', name: 'Taken over' },
    category: { id: 'shop', builtIn: true },
    module: { id: 'sales', builtIn: true },
    resource: { id: 'order:read', builtIn: true },
  }
}
