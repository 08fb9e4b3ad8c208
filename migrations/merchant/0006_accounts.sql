CREATE TABLE `directory_changes` (
	`serial` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`kind` text NOT NULL,
	`subject` text NOT NULL,
	`epoch` integer DEFAULT 0 NOT NULL,
	`origin` text
);
--> statement-breakpoint
CREATE TABLE `imported_passwords` (
	`user_id` text PRIMARY KEY NOT NULL,
	`hash` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `outside_links` (
	`id` text PRIMARY KEY NOT NULL,
	`created_at` integer NOT NULL,
	`owner` text NOT NULL,
	`issuer` text NOT NULL,
	`subject` text NOT NULL,
	`user_id` text NOT NULL,
	`added_by_user` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `one_user_per_subject` ON `outside_links` (`owner`,`issuer`,`subject`);--> statement-breakpoint
CREATE INDEX `outside_links_by_user` ON `outside_links` (`user_id`);--> statement-breakpoint
ALTER TABLE `merchants` ADD `epoch` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `users` ADD `name` text;--> statement-breakpoint
ALTER TABLE `users` ADD `given_name` text;--> statement-breakpoint
ALTER TABLE `users` ADD `family_name` text;--> statement-breakpoint
ALTER TABLE `users` ADD `email_verified` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `users` ADD `updated_at` integer;--> statement-breakpoint
ALTER TABLE `users` ADD `epoch` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `users` ADD `link_epoch` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX `users_by_email` ON `users` (lower("email"));--> statement-breakpoint
CREATE TRIGGER new_epoch_on_disabling_a_shop AFTER UPDATE OF active ON merchants
WHEN OLD.active AND NOT NEW.active
BEGIN
  UPDATE merchants SET epoch = epoch + 1 WHERE id = NEW.id;
  UPDATE users SET epoch = epoch + 1 WHERE merchant_id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER new_epoch_on_disabling_a_user AFTER UPDATE OF active ON users
WHEN OLD.active AND NOT NEW.active
BEGIN
  UPDATE users SET epoch = epoch + 1 WHERE id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER sign_out_on_new_epoch AFTER UPDATE OF epoch ON users
BEGIN
  INSERT INTO directory_changes (kind, subject, epoch) VALUES ('user disabled', NEW.id, NEW.epoch);
END;
--> statement-breakpoint
-- Those who are disabled already must not get their tokens back either.
UPDATE merchants SET epoch = 1 WHERE NOT active;
--> statement-breakpoint
UPDATE users SET epoch = 1 WHERE NOT active OR merchant_id IN (SELECT id FROM merchants WHERE NOT active);
--> statement-breakpoint
CREATE TRIGGER void_links_on_new_epoch AFTER UPDATE OF epoch ON users
BEGIN
  UPDATE users SET link_epoch = link_epoch + 1 WHERE id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER void_links_on_new_email AFTER UPDATE OF email ON users
WHEN OLD.email IS NOT NEW.email
BEGIN
  UPDATE users SET link_epoch = link_epoch + 1, email_verified = 0 WHERE id = NEW.id;
END;
--> statement-breakpoint
-- Whoever issued a link may lack what the user is being given, and must not come by it that way.
CREATE TRIGGER void_links_on_new_role AFTER INSERT ON user_roles
BEGIN
  UPDATE users SET link_epoch = link_epoch + 1 WHERE id = NEW.user_id;
END;
--> statement-breakpoint
CREATE TRIGGER delete_voided_link AFTER UPDATE OF link_epoch ON users
BEGIN
  DELETE FROM setup_links WHERE user_id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER forget_deleted_user AFTER DELETE ON users
BEGIN
  DELETE FROM imported_passwords WHERE user_id = OLD.id;
  DELETE FROM outside_links WHERE user_id = OLD.id;
  INSERT INTO directory_changes (kind, subject) VALUES ('user deleted', OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER forget_deleted_shop AFTER DELETE ON merchants
BEGIN
  INSERT INTO directory_changes (kind, subject) VALUES ('shop deleted', OLD.id);
END;
