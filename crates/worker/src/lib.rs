//! The blindrank worker daemon
