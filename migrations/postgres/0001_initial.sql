-- The same schema as ../sqlite, where each table is explained.
CREATE TABLE settings (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE processes (
    id BYTEA PRIMARY KEY,
    started_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL
);

CREATE TABLE surveys (
    id BYTEA PRIMARY KEY,
    stage TEXT NOT NULL,
    found_at BIGINT NOT NULL,
    settled_at BIGINT,
    report TEXT,
    closed_round BIGINT NOT NULL DEFAULT -1,
    received BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE batches (
    survey BYTEA NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    manifest TEXT NOT NULL,
    complete BIGINT NOT NULL,
    PRIMARY KEY (survey, step, seat)
);

CREATE TABLE conflicts (
    survey BYTEA NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    manifest TEXT NOT NULL,
    PRIMARY KEY (survey, seat)
);

CREATE TABLE pages (
    survey BYTEA NOT NULL,
    hash BYTEA NOT NULL,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (survey, hash)
);

CREATE TABLE inbox (
    survey BYTEA NOT NULL,
    round BIGINT NOT NULL,
    author BYTEA NOT NULL,
    part BIGINT NOT NULL,
    hash BYTEA NOT NULL,
    checked BIGINT NOT NULL,
    responsible BIGINT NOT NULL,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (survey, round, author, part)
);

CREATE INDEX inbox_responsible ON inbox (survey, round, responsible);

CREATE TABLE jobs (
    survey BYTEA NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    page BIGINT NOT NULL,
    urgent BIGINT NOT NULL,
    verdict BIGINT NOT NULL DEFAULT 0,
    holder BYTEA,
    PRIMARY KEY (survey, step, seat, page)
);

CREATE INDEX jobs_verdict ON jobs (survey, verdict, urgent);

CREATE TABLE job_records (
    survey BYTEA NOT NULL,
    step BIGINT NOT NULL,
    seat BIGINT NOT NULL,
    page BIGINT NOT NULL,
    records BYTEA NOT NULL,
    PRIMARY KEY (survey, step, seat, page)
);

-- Ciphertexts do not compress.
ALTER TABLE pages ALTER bytes SET STORAGE EXTERNAL;
ALTER TABLE inbox ALTER bytes SET STORAGE EXTERNAL;
ALTER TABLE job_records ALTER records SET STORAGE EXTERNAL;
