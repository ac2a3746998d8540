-- How much of each contributor's input is in `inbox`. Only a whole dataset takes room in the survey,
-- so `surveys.received` counts those alone. With nothing held, its parts have been dropped.
CREATE TABLE datasets (
    survey BYTEA NOT NULL,
    author BYTEA NOT NULL,
    total BIGINT NOT NULL,
    held BIGINT NOT NULL,
    touched_at BIGINT NOT NULL,
    PRIMARY KEY (survey, author)
);

CREATE INDEX datasets_unfinished ON datasets (survey, touched_at) WHERE held > 0 AND held < total;

-- A message has its dataset's size in bytes 24 to 27, and covers up to 16 of its values.
INSERT INTO datasets (survey, author, total, held, touched_at)
SELECT survey, author, MAX(total), SUM(CASE WHEN total - 16 * part < 16 THEN total - 16 * part ELSE 16 END), 0
FROM (
    SELECT survey, author, part, ('x' || encode(substr(bytes, 25, 4), 'hex'))::BIT(32)::BIGINT AS total
    FROM inbox WHERE round = 0
) AS parts
GROUP BY survey, author;

UPDATE surveys
SET received = (SELECT COALESCE(SUM(total), 0) FROM datasets WHERE survey = surveys.id AND held = total)
WHERE closed_round < 0;

-- The latest round that each process takes votes for, and since when.
CREATE TABLE askings (
    survey BYTEA NOT NULL,
    process BYTEA NOT NULL,
    round BIGINT NOT NULL,
    since BIGINT NOT NULL,
    PRIMARY KEY (survey, process)
);
