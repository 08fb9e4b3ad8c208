-- The menu of Breakwater's own pages, the roles that come with it, and the rule that someone stays in charge.
INSERT INTO categories (id, name, position, built_in, created_at)
SELECT column1, column2, column3, 1, unixepoch() * 1000 FROM (VALUES
  ('shop', 'Shop', 10),
  ('platform', 'Platform', 20),
  ('settings', 'Settings', 200));
--> statement-breakpoint
INSERT INTO modules (id, category_id, name, icon, position, built_in, created_at)
SELECT column1, column2, column3, column4, column5, 1, unixepoch() * 1000 FROM (VALUES
  ('sales', 'shop', 'Sales', 'cart', 10),
  ('catalogue', 'shop', 'Catalogue', 'box', 20),
  ('logistics', 'shop', 'Logistics', 'truck', 30),
  ('tenants', 'platform', 'Tenants', 'store', 10),
  ('traffic', 'platform', 'Traffic', 'pulse', 20),
  ('menu', 'platform', 'Menu', 'list', 30),
  ('access', 'settings', 'Access', 'shield', 10));
--> statement-breakpoint
WITH
  method_sets (name, methods) AS (VALUES
    ('read', '["GET"]'), ('write', '["POST","PUT","PATCH","DELETE"]'), ('all', '["GET","POST","PUT","PATCH","DELETE"]')),
  entries (position, code, module_id, name, audience, method_set, url_pattern) AS (VALUES
    (10, 'home:read', 'sales', 'Home', 'shop', 'read', '/shop/home, /api/summary'),
    (20, 'order:read', 'sales', 'Orders', 'shop', 'read', '/shop/orders/**, /api/order/**'),
    (21, 'order:write', 'sales', 'Place and settle orders', 'shop', 'write', '/shop/orders/new, /shop/orders/*/{action:pay|cancel|complete}, /api/order, /api/order/*/{action:pay|cancel|complete}'),
    (22, 'order:refund', 'sales', 'Refund orders', 'shop', 'write', '/shop/orders/*/refund, /api/order/*/refund'),
    (30, 'member:read', 'sales', 'Members', 'shop', 'read', '/shop/members/**, /api/member/**'),
    (31, 'member:write', 'sales', 'Change members', 'shop', 'write', '/shop/members/**, /api/member/**'),
    (40, 'review:read', 'sales', 'Reviews', 'shop', 'read', '/shop/reviews/**, /api/review/**'),
    (41, 'review:write', 'sales', 'Record reviews', 'shop', 'write', '/shop/reviews/new, /api/review'),
    (42, 'review:moderate', 'sales', 'Answer and hide reviews', 'shop', 'write', '/shop/reviews/*/*, /api/review/*'),
    (10, 'product:read', 'catalogue', 'Products', 'shop', 'read', '/shop/products/**, /api/product/**'),
    (11, 'product:write', 'catalogue', 'Change products and stock', 'shop', 'write', '/shop/products/**, /api/product/**'),
    (10, 'shipment:read', 'logistics', 'Shipments', 'shop', 'read', '/shop/shipments/**, /api/shipment/**'),
    (11, 'shipment:write', 'logistics', 'Ship orders', 'shop', 'write', '/shop/shipments/**, /api/shipment/**'),
    (20, 'carrier:read', 'logistics', 'Carriers', 'shop', 'read', '/shop/carriers/**, /api/carrier/**'),
    (21, 'carrier:write', 'logistics', 'Change carriers', 'shop', 'write', '/shop/carriers/**, /api/carrier/**'),
    (10, 'merchant:read', 'tenants', 'Merchants', 'platform', 'read', '/shop/merchants/**, /api/merchant/**'),
    (11, 'merchant:write', 'tenants', 'Change merchants', 'platform', 'write', '/shop/merchants/**, /api/merchant/**'),
    (10, 'platform:admin', 'traffic', 'Console', 'platform', 'all', '/_admin/**'),
    (10, 'category:read', 'menu', 'Categories', 'platform', 'read', '/shop/categories/**, /api/category/**'),
    (20, 'module:read', 'menu', 'Modules', 'platform', 'read', '/shop/modules/**, /api/module/**'),
    (30, 'resource:read', 'menu', 'Resources', 'platform', 'read', '/shop/resources/**, /api/resource/**'),
    (40, 'menu:write', 'menu', 'Change the menu', 'platform', 'write', '/shop/{level:categories|modules|resources}/**, /api/{level:category|module|resource}/**'),
    (10, 'user:read', 'access', 'Users', 'both', 'read', '/shop/users/**, /api/user/**'),
    (11, 'user:write', 'access', 'Change users', 'both', 'write', '/shop/users/**, /api/user/**'),
    (20, 'role:read', 'access', 'Roles', 'both', 'read', '/shop/roles/**, /api/role/**, /api/resource/**'),
    (21, 'role:write', 'access', 'Change roles', 'both', 'write', '/shop/roles/**, /api/role/**'),
    (30, 'audit:read', 'access', 'Audit log', 'both', 'read', '/shop/audit, /api/audit'))
INSERT INTO resources (id, code, module_id, name, audience, methods, url_pattern, in_menu, position, built_in, created_at)
SELECT code, code, module_id, entries.name, audience, methods, url_pattern, method_set <> 'write', position, 1, unixepoch() * 1000
FROM entries JOIN method_sets ON method_sets.name = method_set;
--> statement-breakpoint
INSERT INTO roles (id, name, audience, built_in, created_at)
SELECT column1, column2, column3, 1, unixepoch() * 1000 FROM (VALUES
  ('operator', 'Operator', 'platform'),
  ('owner', 'Owner', 'shop'),
  ('clerk', 'Clerk', 'shop'),
  ('storefront', 'Storefront', 'shop'));
--> statement-breakpoint
INSERT INTO role_resources (role_id, resource_id)
SELECT 'operator', id FROM resources
UNION ALL SELECT 'owner', id FROM resources WHERE audience <> 'platform'
UNION ALL SELECT 'clerk', id FROM resources WHERE audience = 'shop' AND in_menu
UNION ALL SELECT 'storefront', id FROM resources
  WHERE id IN ('product:read', 'order:read', 'order:write', 'member:read', 'member:write', 'review:write', 'shipment:read');
--> statement-breakpoint
CREATE VIEW active_owners AS
SELECT users.id, users.merchant_id FROM users
WHERE users.active AND EXISTS (SELECT 1 FROM user_roles WHERE user_id = users.id AND role_id IN ('owner', 'operator'));
--> statement-breakpoint
CREATE TRIGGER keep_an_owner_on_demotion BEFORE DELETE ON user_roles
WHEN OLD.role_id IN ('owner', 'operator')
BEGIN
  SELECT RAISE(ABORT, 'last_owner') FROM users
  WHERE id = OLD.user_id AND active
    AND NOT EXISTS (SELECT 1 FROM merchants WHERE id = users.merchant_id AND closing)
    AND NOT EXISTS (SELECT 1 FROM active_owners other WHERE other.merchant_id IS users.merchant_id AND other.id <> users.id);
END;
--> statement-breakpoint
CREATE TRIGGER keep_an_owner_on_disabling BEFORE UPDATE OF active ON users
WHEN NOT NEW.active
BEGIN
  SELECT RAISE(ABORT, 'last_owner') FROM active_owners
  WHERE id = OLD.id
    AND NOT EXISTS (SELECT 1 FROM active_owners other WHERE other.merchant_id IS OLD.merchant_id AND other.id <> OLD.id);
END;
