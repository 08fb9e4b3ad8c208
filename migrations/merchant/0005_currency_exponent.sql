ALTER TABLE `merchants` ADD `currency_exponent` integer DEFAULT -1 NOT NULL;
--> statement-breakpoint
-- An exponent of -1 becomes the one that workerd 2026-12-08 has in its locale data, which older workers go by.
CREATE TRIGGER fill_currency_exponent AFTER UPDATE OF currency_exponent ON merchants WHEN NEW.currency_exponent = -1
BEGIN
  UPDATE merchants SET currency_exponent = iif(
    currency IN (
      'AFN', 'ALL', 'BIF', 'CLP', 'COP', 'DJF', 'GNF', 'HUF', 'IDR', 'IQD', 'IRR', 'ISK', 'JPY', 'KMF', 'KPW',
      'KRW', 'LAK', 'LBP', 'MGA', 'MMK', 'PKR', 'PYG', 'RSD', 'RWF', 'SLL', 'SOS', 'SYP', 'UGX', 'VND', 'VUV',
      'XAF', 'XOF', 'XPF', 'YER'
    ),
    0,
    iif(currency IN ('BHD', 'JOD', 'KWD', 'LYD', 'OMR', 'TND'), 3, 2)
  ) WHERE id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER exponent_of_new_merchant AFTER INSERT ON merchants WHEN NEW.currency_exponent = -1
BEGIN
  UPDATE merchants SET currency_exponent = -1 WHERE id = NEW.id;
END;
--> statement-breakpoint
CREATE TRIGGER exponent_of_new_currency AFTER UPDATE OF currency ON merchants WHEN NEW.currency <> OLD.currency
BEGIN
  UPDATE merchants SET currency_exponent = -1 WHERE id = NEW.id;
END;
--> statement-breakpoint
UPDATE merchants SET currency_exponent = -1;
