//! Finding slowdowns: between two builds that take turns, or between two saved runs.

mod cases;
mod compare;
mod export;
mod gate;
mod protocol;
mod summary;
mod verdict;
mod worker;
mod worker_process;

pub use compare::compare;
pub use export::export;
pub use gate::gate;
pub use worker::serve;
