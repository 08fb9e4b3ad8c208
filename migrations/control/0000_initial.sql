CREATE TABLE `config_history` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`namespace` text NOT NULL,
	`group_name` text NOT NULL,
	`data_id` text NOT NULL,
	`version` integer NOT NULL,
	`type` text NOT NULL,
	`content` text,
	`profile` text,
	`author` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `history_by_config` ON `config_history` (`namespace`,`group_name`,`data_id`,`id`);--> statement-breakpoint
CREATE TABLE `configs` (
	`namespace` text NOT NULL,
	`group_name` text NOT NULL,
	`data_id` text NOT NULL,
	`type` text NOT NULL,
	`content` text NOT NULL,
	`md5` text NOT NULL,
	`version` integer NOT NULL,
	`updated_at` integer NOT NULL,
	PRIMARY KEY(`namespace`, `group_name`, `data_id`)
);
--> statement-breakpoint
CREATE TABLE `definitions` (
	`app` text NOT NULL,
	`name` text NOT NULL,
	`definition` text,
	`revision` integer NOT NULL,
	PRIMARY KEY(`app`, `name`)
);
--> statement-breakpoint
CREATE TABLE `machine_tokens` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`digest` text NOT NULL,
	`chosen` integer DEFAULT false NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `machine_tokens_digest_unique` ON `machine_tokens` (`digest`);