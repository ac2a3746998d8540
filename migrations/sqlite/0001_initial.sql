-- Whose database this is, and how far the chain has been read.
CREATE TABLE settings (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The processes that act as this worker. Times are Unix milliseconds.
CREATE TABLE processes (
    id BLOB PRIMARY KEY,
    started_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL
);

CREATE TABLE surveys (
    id BLOB PRIMARY KEY,
    -- pending, active, settled or pruned
    stage TEXT NOT NULL,
    found_at BIGINT NOT NULL,
    settled_at BIGINT,
    -- The last report, as JSON, once the survey is settled.
    report TEXT,
    -- No receipt is given for this round or an earlier one.
    closed_round BIGINT NOT NULL DEFAULT -1,
    received BIGINT NOT NULL DEFAULT 0
);

-- The primary key is what makes a worker sign once a step.
CREATE TABLE batches (
    survey BLOB NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    manifest TEXT NOT NULL,
    complete BIGINT NOT NULL,
    PRIMARY KEY (survey, step, seat)
);

-- A second header for a step and seat in `batches`. One convicts a worker.
CREATE TABLE conflicts (
    survey BLOB NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    manifest TEXT NOT NULL,
    PRIMARY KEY (survey, seat)
);

CREATE TABLE pages (
    survey BLOB NOT NULL,
    hash BLOB NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (survey, hash)
);

CREATE TABLE inbox (
    survey BLOB NOT NULL,
    round BIGINT NOT NULL,
    author BLOB NOT NULL,
    part BIGINT NOT NULL,
    hash BLOB NOT NULL,
    checked BIGINT NOT NULL,
    responsible BIGINT NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (survey, round, author, part)
);

CREATE INDEX inbox_responsible ON inbox (survey, round, responsible);

-- Peers' proofs to check. A job is leased for as long as its holder is seen.
CREATE TABLE jobs (
    survey BLOB NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    page BIGINT NOT NULL,
    urgent BIGINT NOT NULL,
    -- 0 unchecked, 1 valid, 2 invalid
    verdict BIGINT NOT NULL DEFAULT 0,
    holder BLOB,
    PRIMARY KEY (survey, step, seat, page)
);

CREATE INDEX jobs_verdict ON jobs (survey, verdict, urgent);

-- Apart from `jobs`, so that leasing one does not write its records again.
CREATE TABLE job_records (
    survey BLOB NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    page BIGINT NOT NULL,
    records BLOB NOT NULL,
    PRIMARY KEY (survey, step, seat, page)
);
