CREATE TABLE `changes` (
	`id` integer PRIMARY KEY NOT NULL,
	`actor` text NOT NULL,
	`action` text NOT NULL,
	`subject` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `changes_by_time` ON `changes` (`created_at`);--> statement-breakpoint
CREATE TABLE `config_history` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`namespace` text NOT NULL,
	`group_name` text NOT NULL,
	`data_id` text NOT NULL,
	`version` integer NOT NULL,
	`operation` text NOT NULL,
	`type` text NOT NULL,
	`profile` text,
	`author` text NOT NULL,
	`created_at` integer NOT NULL,
	`content` text
);
--> statement-breakpoint
CREATE UNIQUE INDEX `history_by_version` ON `config_history` (`namespace`,`group_name`,`data_id`,`version`);--> statement-breakpoint
CREATE INDEX `history_by_time` ON `config_history` (`created_at`);--> statement-breakpoint
CREATE TABLE `configs` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`namespace` text NOT NULL,
	`group_name` text NOT NULL,
	`data_id` text NOT NULL,
	`type` text NOT NULL,
	`md5` text NOT NULL,
	`version` integer NOT NULL,
	`description` text,
	`app_name` text,
	`tags` text,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`content` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `configs_by_key` ON `configs` (`namespace`,`group_name`,`data_id`);--> statement-breakpoint
CREATE TABLE `definitions` (
	`app` text NOT NULL,
	`name` text NOT NULL,
	`revision` integer NOT NULL,
	`definition` text,
	PRIMARY KEY(`app`, `name`)
);
--> statement-breakpoint
CREATE TABLE `machine_tokens` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`digest` text NOT NULL,
	`chosen` integer DEFAULT false NOT NULL,
	`scopes` text NOT NULL,
	`namespaces` text,
	`created_at` integer NOT NULL,
	`revoked_at` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `machine_tokens_digest_unique` ON `machine_tokens` (`digest`);--> statement-breakpoint
CREATE INDEX `tokens_by_revocation` ON `machine_tokens` (`revoked_at`);--> statement-breakpoint
CREATE TABLE `namespaces` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`description` text NOT NULL
);
