//! The damaged shares that an interrupted repair had replaced, but not yet deleted.

use std::ffi::OsStr;

use sake_engine::stream::{Fault, ShareReport};

use super::Findings;
use super::refusals::check_is_damaged_in_itself;
use crate::archive::candidates::{identity_of, is_sound};
use crate::archive::{Candidate, NewShare};
use crate::site::remote::naming::is_aside;
use crate::site::share_name::folded;

impl Findings<'_> {
    /// Whether a repair would have replaced this `file`, and its site has the replacement: a sound
    /// share, or one of those just `written`.
    pub fn is_leftover(
        &self,
        (file, report): (&Candidate, &ShareReport),
        name: &OsStr,
        written: &[NewShare],
    ) -> bool {
        let is_namesake = |other: &OsStr| folded(other) == folded(&file.file);
        let is_link = |file: &Candidate| file.site.behind_link(&file.file).is_some();
        let is_unread = |fault: &Fault| matches!(fault, Fault::Unreadable { .. });
        if report.faults.is_empty()
            || !is_aside(&file.file, name)
            || report.faults.iter().any(is_unread)
            || written.iter().any(|share| is_namesake(&share.file))
            || is_link(file)
        {
            return false;
        }
        let found = self.candidates.reports(self.set).filter(|(other, report)| {
            other.site_identity == file.site_identity
                && is_sound(report)
                && !is_namesake(&other.file)
                && !is_link(other)
        });
        let new = written.iter().filter(|share| identity_of(&*share.site) == file.site_identity);
        let mut sound_here =
            found.filter_map(|(_, report)| report.index).chain(new.map(|share| share.index));
        let Some(index) = report.index else {
            return sound_here.next().is_some() && file.is_empty();
        };
        sound_here.any(|sound| sound == index)
            && report.holds.iter().all(|&held| held == index)
            && (self.is_authenticated || check_is_damaged_in_itself(file, self.share_len).is_ok())
    }
}
