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
CREATE TRIGGER withdraw_on_sessions_delete AFTER DELETE ON sessions
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_sessions_update AFTER UPDATE OF user_id, expires_at ON sessions
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_grants_delete AFTER DELETE ON grants
BEGIN
  INSERT INTO withdrawals (subject) VALUES (coalesce((SELECT user_id FROM sessions WHERE id = OLD.session_id), OLD.client_id));
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_clients_update AFTER UPDATE ON clients
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_clients_delete AFTER DELETE ON clients
BEGIN
  INSERT INTO withdrawals (subject) VALUES (OLD.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_spent_insert AFTER INSERT ON spent
BEGIN
  INSERT INTO withdrawals (subject) VALUES (NEW.id);
END;
--> statement-breakpoint
CREATE TRIGGER withdraw_on_signing_keys_delete AFTER DELETE ON signing_keys
BEGIN
  INSERT INTO withdrawals (subject) VALUES ('*');
END;
