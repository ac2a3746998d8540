-- How much of each contributor's input is in `inbox`. Only a whole dataset takes room in the survey,
-- so `surveys.received` counts those alone. With nothing held, its parts have been dropped.
CREATE TABLE datasets (
    survey BLOB NOT NULL,
    author BLOB NOT NULL,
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
    SELECT survey, author, part,
        (instr('0123456789ABCDEF', substr(digits, 1, 1)) - 1) * 268435456 +
        (instr('0123456789ABCDEF', substr(digits, 2, 1)) - 1) * 16777216 +
        (instr('0123456789ABCDEF', substr(digits, 3, 1)) - 1) * 1048576 +
        (instr('0123456789ABCDEF', substr(digits, 4, 1)) - 1) * 65536 +
        (instr('0123456789ABCDEF', substr(digits, 5, 1)) - 1) * 4096 +
        (instr('0123456789ABCDEF', substr(digits, 6, 1)) - 1) * 256 +
        (instr('0123456789ABCDEF', substr(digits, 7, 1)) - 1) * 16 +
        (instr('0123456789ABCDEF', substr(digits, 8, 1)) - 1) * 1 AS total
    FROM (SELECT survey, author, part, hex(substr(bytes, 25, 4)) AS digits FROM inbox WHERE round = 0)
) AS parts
GROUP BY survey, author;

UPDATE surveys
SET received = (SELECT COALESCE(SUM(total), 0) FROM datasets WHERE survey = surveys.id AND held = total)
WHERE closed_round < 0;

-- The latest round that each process takes votes for, and since when.
CREATE TABLE askings (
    survey BLOB NOT NULL,
    process BLOB NOT NULL,
    round BIGINT NOT NULL,
    since BIGINT NOT NULL,
    PRIMARY KEY (survey, process)
);
