//! Threshold encryption suites and zero-knowledge proofs for blindrank
