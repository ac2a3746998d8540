//! Reads a column of numbers from the files that people really have
