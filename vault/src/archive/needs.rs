//! Which shares of a set have to be written again, and where each belongs.
//!
//! A site earns a share only by holding a true part of it. Neither a file's name nor an empty place
//! does, since any site can show those.

use std::sync::Arc;

use sake_engine::stream::ShareSet;

use super::candidates::{Candidates, Opened, is_sound};
use crate::site::Site;

/// A share of which no sound copy was found.
pub struct Need {
    pub index: usize,
    pub home: Home,
}

pub enum Home {
    /// It lies there, damaged.
    Holder(Arc<dyn Site>),
    /// It is lost, and only the user can say where it goes.
    Unknown,
    /// Nothing suggests that it is lost. Its site was just not given.
    NotGiven,
}

/// For a set that was read through.
pub fn needs(candidates: &Candidates, set: &ShareSet<Opened>) -> Vec<Need> {
    let has_wreck_or_impostor = candidates.reports(set).any(|(file, report)| match report.index {
        Some(index) => report.holds != [index],
        None => !file.was_listed && !report.foreign,
    });
    let suggests_loss = has_wreck_or_impostor || candidates.has_bare_site(set);
    let copies = |index| candidates.copies_of(set, index).into_iter();
    let home = |index| match own_site(candidates, set, index) {
        _ if copies(index).any(|(file, report)| file.was_cut_off(report)) => Home::Unknown,
        Some(site) => Home::Holder(site),
        None if suggests_loss || copies(index).count() > 0 => Home::Unknown,
        None => Home::NotGiven,
    };
    let bad = (0..set.info().n).filter(|&index| !copies(index).any(|(_, report)| is_sound(report)));
    bad.map(|index| Need { index, home: home(index) }).collect()
}

/// The site that has a true part of this share, and no trace of another.
fn own_site(
    candidates: &Candidates,
    set: &ShareSet<Opened>,
    index: usize,
) -> Option<Arc<dyn Site>> {
    let copies = candidates.copies_of(set, index).into_iter();
    let mut claims = copies.filter(|(_, report)| report.holds.contains(&index));
    let has_no_other = |site| {
        let here = candidates.reports(set).filter(|(candidate, _)| {
            candidate.site_identity == site && candidate.site.behind_link(&candidate.file).is_none()
        });
        here.flat_map(|(_, report)| report.index.iter().chain(&report.holds))
            .all(|&held| held == index)
    };
    claims
        .find(|(candidate, _)| has_no_other(candidate.site_identity.as_os_str()))
        .map(|(candidate, _)| candidate.site.clone())
}
