//! Tests of whole surveys.
