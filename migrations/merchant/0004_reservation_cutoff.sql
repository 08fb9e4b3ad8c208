CREATE TABLE `reservation_cutoff` (
	`id` integer PRIMARY KEY NOT NULL,
	`order_id` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `reservation_markers` ON `reservations` (`order_id`) WHERE lines = '[]';--> statement-breakpoint
CREATE TRIGGER refuse_late_reservation AFTER INSERT ON reservations
WHEN NEW.status = 'held' AND NEW.order_id <= (SELECT order_id FROM reservation_cutoff WHERE id = 1)
BEGIN
  SELECT RAISE(ABORT, 'draft_expired');
END;
