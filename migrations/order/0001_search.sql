-- A full-text index of members, which the triggers keep in step.
CREATE VIRTUAL TABLE members_search USING fts5(search, phone_digits, content='members', content_rowid='seq', prefix='1 2 3');
--> statement-breakpoint
CREATE TRIGGER members_search_insert AFTER INSERT ON members
BEGIN
  INSERT INTO members_search (rowid, search, phone_digits) VALUES (NEW.seq, NEW.search, NEW.phone_digits);
END;
--> statement-breakpoint
CREATE TRIGGER members_search_delete AFTER DELETE ON members
BEGIN
  INSERT INTO members_search (members_search, rowid, search, phone_digits) VALUES ('delete', OLD.seq, OLD.search, OLD.phone_digits);
END;
--> statement-breakpoint
CREATE TRIGGER members_search_update AFTER UPDATE OF search, phone_digits ON members
WHEN OLD.search <> NEW.search OR OLD.phone_digits IS NOT NEW.phone_digits
BEGIN
  INSERT INTO members_search (members_search, rowid, search, phone_digits) VALUES ('delete', OLD.seq, OLD.search, OLD.phone_digits);
  INSERT INTO members_search (rowid, search, phone_digits) VALUES (NEW.seq, NEW.search, NEW.phone_digits);
END;
