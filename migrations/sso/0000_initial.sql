CREATE TABLE `clients` (
	`id` text PRIMARY KEY NOT NULL,
	`secret_digest` text,
	`metadata` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `consents` (
	`user_id` text NOT NULL,
	`client_id` text NOT NULL,
	`scope` text NOT NULL,
	PRIMARY KEY(`user_id`, `client_id`)
);
--> statement-breakpoint
CREATE INDEX `consents_by_client` ON `consents` (`client_id`);--> statement-breakpoint
CREATE TABLE `credentials` (
	`user_id` text PRIMARY KEY NOT NULL,
	`password_hash` text NOT NULL,
	`sealed_totp_secret` text,
	`totp_step` integer DEFAULT 0 NOT NULL,
	`signed_in_at` integer DEFAULT 0 NOT NULL,
	`updated_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `grants` (
	`id` text PRIMARY KEY NOT NULL,
	`session_id` text NOT NULL,
	`client_id` text NOT NULL,
	`issuer` text NOT NULL,
	`scope` text NOT NULL,
	`redirect_uri` text NOT NULL,
	`nonce` text,
	`code_challenge` text NOT NULL,
	`code_digest` text NOT NULL,
	`redeemed` integer DEFAULT false NOT NULL,
	`series_digest` text,
	`token_digest` text,
	`cookie_digest` text,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `grants_code_digest_unique` ON `grants` (`code_digest`);--> statement-breakpoint
CREATE UNIQUE INDEX `grants_series_digest_unique` ON `grants` (`series_digest`);--> statement-breakpoint
CREATE UNIQUE INDEX `grants_cookie_digest_unique` ON `grants` (`cookie_digest`);--> statement-breakpoint
CREATE INDEX `grants_by_session` ON `grants` (`session_id`);--> statement-breakpoint
CREATE INDEX `grants_by_client` ON `grants` (`client_id`);--> statement-breakpoint
CREATE TABLE `passkeys` (
	`id` text PRIMARY KEY NOT NULL,
	`user_id` text NOT NULL,
	`name` text NOT NULL,
	`public_key` text NOT NULL,
	`counter` integer NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `passkeys_by_user` ON `passkeys` (`user_id`);--> statement-breakpoint
CREATE TABLE `recovery_codes` (
	`user_id` text NOT NULL,
	`digest` text NOT NULL,
	PRIMARY KEY(`user_id`, `digest`)
);
--> statement-breakpoint
CREATE TABLE `sessions` (
	`id` text PRIMARY KEY NOT NULL,
	`series_digest` text NOT NULL,
	`token_digest` text NOT NULL,
	`rotated_at` integer NOT NULL,
	`remembered` integer NOT NULL,
	`user_id` text NOT NULL,
	`device` text NOT NULL,
	`ip` text,
	`signed_in_at` integer NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `sessions_series_digest_unique` ON `sessions` (`series_digest`);--> statement-breakpoint
CREATE INDEX `sessions_by_expiry` ON `sessions` (`expires_at`);--> statement-breakpoint
CREATE INDEX `sessions_by_user` ON `sessions` (`user_id`);--> statement-breakpoint
CREATE TABLE `signing_keys` (
	`id` text PRIMARY KEY NOT NULL,
	`generation` integer NOT NULL,
	`algorithm` text NOT NULL,
	`public_jwk` text NOT NULL,
	`sealed_private_key` text NOT NULL,
	`created_at` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `one_key_per_generation` ON `signing_keys` (`generation`,`algorithm`);--> statement-breakpoint
CREATE TABLE `spent` (
	`id` text PRIMARY KEY NOT NULL,
	`expires_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `spent_by_expiry` ON `spent` (`expires_at`);