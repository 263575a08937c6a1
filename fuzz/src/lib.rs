//! What the two targets for share files have in common. It knows the format from `docs/format.md`
//! and the engine through its public interface.

mod fixture;
mod judge;
mod layout;
mod site;

pub use fixture::Fixture;
pub use judge::{Reading, judge};
pub use layout::{HeaderLayout, Records};
pub use site::Site;
