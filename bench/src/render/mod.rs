//! Shows saved results: as tables in the terminal and the docs, as charts, and as one HTML page.
//!
//! It reads nothing but `results`, so a run from another machine or release looks the same.

pub mod figures;
pub mod plot;
pub mod report;
pub mod table;
