//! One file for each command.

pub mod inspect;
pub mod join;
pub mod keygen;
pub mod list;
pub mod manual;
pub mod repair;
pub mod split;
pub mod verify;
