//! The contributor's page, and links to it.
//!
//! The page's source is TypeScript, in `web/` of the repository. `scripts/embed-page` builds it.

mod link;

pub use link::{Link, LinkError, PageUrl};

/// One HTML file that serves every survey, and loads nothing from anywhere.
pub const PAGE: &str = include_str!("../artifacts/contribute.html");
