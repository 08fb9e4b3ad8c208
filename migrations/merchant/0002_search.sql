-- A full-text index of products.search, which the triggers keep in step.
CREATE VIRTUAL TABLE products_search USING fts5(search, content='products', content_rowid='seq', prefix='1 2 3');
--> statement-breakpoint
CREATE TRIGGER products_search_insert AFTER INSERT ON products
BEGIN
  INSERT INTO products_search (rowid, search) VALUES (NEW.seq, NEW.search);
END;
--> statement-breakpoint
CREATE TRIGGER products_search_delete AFTER DELETE ON products
BEGIN
  INSERT INTO products_search (products_search, rowid, search) VALUES ('delete', OLD.seq, OLD.search);
END;
--> statement-breakpoint
CREATE TRIGGER products_search_update AFTER UPDATE OF search ON products
WHEN OLD.search <> NEW.search
BEGIN
  INSERT INTO products_search (products_search, rowid, search) VALUES ('delete', OLD.seq, OLD.search);
  INSERT INTO products_search (rowid, search) VALUES (NEW.seq, NEW.search);
END;
