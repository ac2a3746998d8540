-- What a contributor's page asks for once a survey is settled, as JSON: its terms, and its signed result.
ALTER TABLE surveys ADD COLUMN terms TEXT;
ALTER TABLE surveys ADD COLUMN result TEXT;
