//! The blindrank protocol as state machines, without I/O
