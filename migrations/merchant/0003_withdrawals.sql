CREATE TABLE `withdrawals` (
	`serial` integer PRIMARY KEY NOT NULL,
	`subject` text NOT NULL
);
--> statement-breakpoint
CREATE TRIGGER trim_withdrawals AFTER INSERT ON withdrawals
BEGIN
  DELETE FROM withdrawals WHERE serial <= NEW.serial - 2000;
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_users_update AFTER UPDATE ON users
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_users_delete AFTER DELETE ON users
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_merchants_update AFTER UPDATE ON merchants
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_merchants_delete AFTER DELETE ON merchants
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_user_roles_insert AFTER INSERT ON user_roles
BEGIN
  INSERT INTO withdrawals (subject) VALUES (NEW.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_user_roles_delete AFTER DELETE ON user_roles
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_roles_update AFTER UPDATE ON roles
BEGIN
  INSERT INTO withdrawals (subject) VALUES (coalesce(OLD.merchant_id, '*'));
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_roles_delete AFTER DELETE ON roles
BEGIN
  INSERT INTO withdrawals (subject) VALUES (coalesce(OLD.merchant_id, '*'));
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_role_resources_insert AFTER INSERT ON role_resources
BEGIN
  INSERT INTO withdrawals (subject) VALUES (coalesce((SELECT merchant_id FROM roles WHERE id = NEW.role_id), '*'));
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_role_resources_delete AFTER DELETE ON role_resources
BEGIN
  INSERT INTO withdrawals (subject) VALUES (coalesce((SELECT merchant_id FROM roles WHERE id = OLD.role_id), '*'));
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_resources_update AFTER UPDATE ON resources
BEGIN
  INSERT INTO withdrawals (subject) VALUES ('*');
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_modules_update AFTER UPDATE ON modules
BEGIN
  INSERT INTO withdrawals (subject) VALUES ('*');
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_categories_update AFTER UPDATE ON categories
BEGIN
  INSERT INTO withdrawals (subject) VALUES ('*');
END;
