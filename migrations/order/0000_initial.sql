CREATE TABLE `import_chunks` (
	`import_id` text NOT NULL,
	`position` integer NOT NULL,
	`records` text NOT NULL,
	PRIMARY KEY(`import_id`, `position`)
);
--> statement-breakpoint
CREATE TABLE `imports` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`report` text NOT NULL,
	`created` integer DEFAULT 0 NOT NULL,
	`applied` integer DEFAULT 0 NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `imports_by_merchant` ON `imports` (`merchant_id`,`id`);--> statement-breakpoint
CREATE TABLE `carriers` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`name` text NOT NULL,
	`tracking_url` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `carriers_by_merchant` ON `carriers` (`merchant_id`,`id`);--> statement-breakpoint
CREATE TABLE `shipments` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`order_id` text NOT NULL,
	`carrier_id` text NOT NULL,
	`tracking_number` text,
	`items` text NOT NULL,
	`status` text NOT NULL,
	`created_at` integer NOT NULL,
	FOREIGN KEY (`order_id`) REFERENCES `orders`(`id`) ON UPDATE no action ON DELETE no action,
	FOREIGN KEY (`carrier_id`) REFERENCES `carriers`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE INDEX `shipments_by_merchant` ON `shipments` (`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `shipments_by_status` ON `shipments` (`merchant_id`,`status`,`id`);--> statement-breakpoint
CREATE INDEX `shipments_by_tracking_number` ON `shipments` (`merchant_id`,`tracking_number`,`id`);--> statement-breakpoint
CREATE INDEX `shipments_by_order` ON `shipments` (`order_id`,`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `shipments_by_carrier` ON `shipments` (`carrier_id`);--> statement-breakpoint
CREATE TABLE `tracking_events` (
	`shipment_id` text NOT NULL,
	`status` text NOT NULL,
	`note` text,
	`at` integer NOT NULL,
	FOREIGN KEY (`shipment_id`) REFERENCES `shipments`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `tracking_by_shipment` ON `tracking_events` (`shipment_id`,`at`,`status`);--> statement-breakpoint
CREATE TABLE `members` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`merchant_id` text NOT NULL,
	`name` text NOT NULL,
	`email` text,
	`phone` text,
	`phone_digits` text,
	`handle` text NOT NULL,
	`level` text DEFAULT 'regular' NOT NULL,
	`addresses` text DEFAULT '[]' NOT NULL,
	`search` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `members_id_unique` ON `members` (`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `members_by_handle` ON `members` (`merchant_id`,`handle`);--> statement-breakpoint
CREATE INDEX `members_by_merchant` ON `members` (`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `members_by_level` ON `members` (`merchant_id`,`level`,`id`);--> statement-breakpoint
CREATE TABLE `daily_sales` (
	`merchant_id` text NOT NULL,
	`day` text NOT NULL,
	`amount` integer NOT NULL,
	`orders` integer NOT NULL,
	PRIMARY KEY(`merchant_id`, `day`)
);
--> statement-breakpoint
CREATE TABLE `order_events` (
	`order_id` text NOT NULL,
	`version` integer NOT NULL,
	`action` text NOT NULL,
	`actor` text NOT NULL,
	`created_at` integer NOT NULL,
	`note` text,
	`merchant_id` text,
	`amount` integer,
	`reference` text,
	PRIMARY KEY(`order_id`, `version`),
	FOREIGN KEY (`order_id`) REFERENCES `orders`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `one_use_of_a_reference` ON `order_events` (`merchant_id`,`action`,`reference`) WHERE reference is not null;--> statement-breakpoint
CREATE TABLE `order_lines` (
	`order_id` text NOT NULL,
	`position` integer NOT NULL,
	`product_id` text NOT NULL,
	`sku` text NOT NULL,
	`name` text NOT NULL,
	`price` integer NOT NULL,
	`quantity` integer NOT NULL,
	`shipped` integer DEFAULT 0 NOT NULL,
	PRIMARY KEY(`order_id`, `position`),
	FOREIGN KEY (`order_id`) REFERENCES `orders`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE TABLE `orders` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`number` integer,
	`status` text NOT NULL,
	`status_at` integer NOT NULL,
	`version` integer DEFAULT 1 NOT NULL,
	`owes_stock` integer DEFAULT false NOT NULL,
	`member_id` text,
	`ship_to` text,
	`total` integer DEFAULT 0 NOT NULL,
	`refunded` integer DEFAULT 0 NOT NULL,
	`currency` text NOT NULL,
	`idempotency_key` text,
	`request_digest` text NOT NULL,
	`placed_by` text NOT NULL,
	`created_at` integer NOT NULL,
	FOREIGN KEY (`member_id`) REFERENCES `members`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `orders_by_number` ON `orders` (`merchant_id`,`number`);--> statement-breakpoint
CREATE UNIQUE INDEX `orders_by_idempotency_key` ON `orders` (`merchant_id`,`idempotency_key`);--> statement-breakpoint
CREATE INDEX `orders_by_merchant` ON `orders` (`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `orders_by_status` ON `orders` (`merchant_id`,`status`,`id`);--> statement-breakpoint
CREATE INDEX `orders_by_member` ON `orders` (`member_id`,`id`);--> statement-breakpoint
CREATE INDEX `orders_by_age` ON `orders` (`status`,`status_at`);--> statement-breakpoint
CREATE INDEX `orders_unfinished` ON `orders` (`created_at`) WHERE number is null;--> statement-breakpoint
CREATE INDEX `orders_owing_stock` ON `orders` (`id`) WHERE owes_stock;--> statement-breakpoint
CREATE TABLE `reviews` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`order_id` text NOT NULL,
	`product_id` text NOT NULL,
	`product_name` text NOT NULL,
	`rating` integer NOT NULL,
	`text` text,
	`reply` text,
	`hidden` integer DEFAULT false NOT NULL,
	`created_at` integer NOT NULL,
	FOREIGN KEY (`order_id`) REFERENCES `orders`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `one_review_of_a_line` ON `reviews` (`order_id`,`product_id`);--> statement-breakpoint
CREATE INDEX `reviews_by_merchant` ON `reviews` (`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `reviews_by_rating` ON `reviews` (`merchant_id`,`rating`,`id`);--> statement-breakpoint
CREATE INDEX `reviews_by_product` ON `reviews` (`merchant_id`,`product_id`,`id`,`hidden`,`rating`);