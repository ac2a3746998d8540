//! What is public about a survey: as one document, as rows of results, and as pages for a browser.

mod attempts;
mod page;
mod report;
mod results;
#[cfg(test)]
mod tests;
mod text;
mod worker;

pub use attempts::{AttemptReport, LostSeat};
pub use page::{index_page, survey_page};
pub use report::{Commitment, Report, WorkerReport};
pub use results::{Results, Row};
pub use text::{ether, printable, utc};
pub use worker::{SurveyProgress, Threshold, WorkerInfo};
