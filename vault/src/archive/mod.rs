//! What all operations do with shares at sites: finding a set, placing shares, and publishing them.
//!
//! The engine knows only numbered sources and outputs, and `site` only files. This layer joins the two.

mod candidates;
mod catalogue;
mod explain;
mod listed;
mod needs;
mod new_set;
mod placement;
mod publish;
mod query;
mod scan;
mod search;
mod session;
mod witnesses;

pub use self::candidates::{Candidate, Candidates, Opened, Reports, at_all_sites};
pub use self::catalogue::{Catalogue, Found, Listed};
pub use self::needs::{Home, Need, needs};
pub use self::new_set::{
    name_is_taken, namesakes, new_shares, shares_and_namesakes, splitter, undo_or_explain,
    warn_of_related_sites,
};
pub use self::placement::{Findings, KnownSets, Target};
pub use self::publish::{Drafts, NewShare, PartlyPublished, create_drafts, publish, write_failure};
pub use self::query::Query;
pub use self::scan::scan;
pub use self::session::Session;
pub use self::witnesses::votes;
