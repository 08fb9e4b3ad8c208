CREATE TABLE `kept_mail` (
	`serial` integer PRIMARY KEY NOT NULL,
	`sealed` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `mail_counts` (
	`hour` integer NOT NULL,
	`key` text NOT NULL,
	`count` integer NOT NULL,
	PRIMARY KEY(`hour`, `key`)
);
--> statement-breakpoint
CREATE TABLE `mailed_links` (
	`user_id` text NOT NULL,
	`purpose` text NOT NULL,
	`digest` text NOT NULL,
	`link_epoch` integer NOT NULL,
	`password_set_at` integer NOT NULL,
	`expires_at` integer NOT NULL,
	PRIMARY KEY(`user_id`, `purpose`)
);
--> statement-breakpoint
CREATE UNIQUE INDEX `mailed_links_digest_unique` ON `mailed_links` (`digest`);--> statement-breakpoint
CREATE TABLE `outbox` (
	`id` text PRIMARY KEY NOT NULL,
	`message` text NOT NULL,
	`failures` integer DEFAULT 0 NOT NULL,
	`due_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `outbox_by_time` ON `outbox` (`due_at`);--> statement-breakpoint
CREATE TABLE `provider_visits` (
	`state_digest` text PRIMARY KEY NOT NULL,
	`ticket` text NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `provider_visits_by_expiry` ON `provider_visits` (`expires_at`);--> statement-breakpoint
CREATE TABLE `providers` (
	`id` text PRIMARY KEY NOT NULL,
	`merchant_id` text,
	`settings` text NOT NULL,
	`sealed_secret` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `providers_by_merchant` ON `providers` (`merchant_id`);--> statement-breakpoint
CREATE TABLE `second_step_rules` (
	`owner` text PRIMARY KEY NOT NULL,
	`rule` text NOT NULL
);
--> statement-breakpoint
ALTER TABLE `grants` ADD `rotated_at` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `grants` ADD `asked_scope` text;--> statement-breakpoint
ALTER TABLE `grants` ADD `asked_resources` text;--> statement-breakpoint
ALTER TABLE `grants` ADD `asked_claims` text;--> statement-breakpoint
ALTER TABLE `grants` ADD `sign_in` text;--> statement-breakpoint
ALTER TABLE `sessions` ADD `epoch` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `sessions` ADD `methods` text;--> statement-breakpoint
ALTER TABLE `sessions` ADD `provider_id` text;--> statement-breakpoint
ALTER TABLE `sessions` ADD `copy_of` text;--> statement-breakpoint
CREATE INDEX `sessions_by_original` ON `sessions` (`copy_of`);