CREATE TABLE `order_lines` (
	`order_id` text NOT NULL,
	`position` integer NOT NULL,
	`product_id` text NOT NULL,
	`sku` text NOT NULL,
	`name` text NOT NULL,
	`price` integer NOT NULL,
	`quantity` integer NOT NULL,
	PRIMARY KEY(`order_id`, `position`),
	FOREIGN KEY (`order_id`) REFERENCES `orders`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE TABLE `orders` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text NOT NULL,
	`number` integer,
	`status` text NOT NULL,
	`member_id` text,
	`total` integer DEFAULT 0 NOT NULL,
	`currency` text NOT NULL,
	`idempotency_key` text,
	`request_digest` text NOT NULL,
	`placed_by` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `orders_by_number` ON `orders` (`merchant_id`,`number`);--> statement-breakpoint
CREATE UNIQUE INDEX `orders_by_idempotency_key` ON `orders` (`merchant_id`,`idempotency_key`);--> statement-breakpoint
CREATE INDEX `orders_by_merchant` ON `orders` (`merchant_id`,`id`);--> statement-breakpoint
CREATE INDEX `orders_unfinished` ON `orders` (`created_at`) WHERE number is null;