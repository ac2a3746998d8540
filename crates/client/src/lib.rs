//! HTTP client, contributor and organiser for blindrank
