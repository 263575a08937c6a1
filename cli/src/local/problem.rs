//! A file of a folder that was not stored, or not restored, as it is.

use serde::Serialize;

#[derive(Serialize)]
pub struct Problem {
    pub path: String,
    #[serde(rename = "problem")]
    pub kind: ProblemKind,
    /// A sentence that names the file.
    pub message: String,
    /// Where an entry is that was set aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restored_as: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemKind {
    // Storing
    Unreadable,
    Vanished,
    Changed,
    Appeared,
    // Restoring
    NotRestored,
    Holes,
    SetAside,
    Doubtful,
}
