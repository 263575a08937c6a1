//! Which shares of a set have to be written again, and where each plainly belongs.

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
    /// It lies there, damaged or wrecked.
    Holder(Arc<dyn Site>),
    /// The only site that lacks a share. It may as well be a drive that is not mounted.
    Emptied(Arc<dyn Site>),
    Unknown,
    /// Nothing suggests that it is lost. Its site was just not given.
    NotGiven,
}

/// For a set that was read through.
pub fn needs(candidates: &Candidates, set: &ShareSet<Opened>) -> Vec<Need> {
    let wrecked = candidates.holdings(set).filter(|(_, indices)| indices.is_empty());
    let absent = candidates.absent.iter().map(|absent| match absent.is_unreachable {
        true => Home::Unknown,
        false => Home::Emptied(absent.site.clone()),
    });
    let named_files = candidates.reports(set).filter(|(candidate, report)| {
        !candidate.was_listed && report.index.is_none() && !report.foreign
    });
    let mut losers: Vec<Home> = (wrecked.map(|(site, _)| Home::Holder(site.clone())))
        .chain(absent)
        .chain(named_files.map(|_| Home::Unknown))
        .collect();
    let has_impostor =
        set.reports().any(|report| report.index.is_some_and(|index| report.holds != [index]));
    let copies = |index: usize| set.reports().filter(move |report| report.index == Some(index));
    let need = |index: usize| {
        let home = match own_site(candidates, set, index) {
            _ if candidates
                .reports(set)
                .any(|(file, report)| report.index == Some(index) && file.was_cut_off(report)) =>
            {
                Home::Unknown
            }
            Some(site) => Home::Holder(site),
            None if losers.is_empty() && !has_impostor && copies(index).count() == 0 => {
                Home::NotGiven
            }
            None => Home::Unknown,
        };
        Need { index, home }
    };
    let mut needs: Vec<Need> =
        (0..set.info().n).filter(|&index| !copies(index).any(is_sound)).map(need).collect();
    // One share without a home and one site without a share belong together.
    let mut homeless = needs.iter_mut().filter(|need| matches!(need.home, Home::Unknown));
    if let (Some(need), None, 1) = (homeless.next(), homeless.next(), losers.len()) {
        need.home = losers.remove(0);
    }
    needs
}

/// The site that has a true part of this share, and no trace of another.
fn own_site(
    candidates: &Candidates,
    set: &ShareSet<Opened>,
    index: usize,
) -> Option<Arc<dyn Site>> {
    let mut claims = candidates
        .reports(set)
        .filter(|(_, report)| report.index == Some(index) && report.holds.contains(&index));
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
