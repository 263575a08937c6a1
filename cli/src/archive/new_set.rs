//! Where the shares of a new set go, and what to do if only some of them got there.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::Arc;

use sake_engine::Scheme;
use sake_engine::stream::Splitter;

use super::candidates::Candidate;
use super::publish::{NewShare, PartlyPublished};
use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::parallel;
use crate::site::{self, Site};
use crate::text::{for_shell, shown};

pub fn splitter(scheme: Scheme, k: usize, n: usize) -> Outcome<Splitter> {
    Splitter::new(scheme, k, n).map_err(|_| {
        Exit::Usage.because(format!(
            "cannot split {k} of {n}; give 2 to 255 sites, and -k from 2 to their number"
        ))
    })
}

/// One share for each site. Fails if any site has a share of this name already.
pub fn plan_new_set(sites: &[Arc<dyn Site>], name: &OsStr) -> Outcome<Vec<NewShare>> {
    match shares_and_namesakes(sites, name)? {
        (shares, namesakes) if namesakes.is_empty() => Ok(shares),
        (_, namesakes) => Err(name_is_taken(
            name,
            &namesakes,
            "Choose another --name, or delete them with `sake remove` if you are sure that they are not needed.",
        )),
    }
}

/// One share for each site, and the files in their way. A share of that name with another number
/// counts too, since the two sets would be mixed up.
pub(super) fn shares_and_namesakes(
    sites: &[Arc<dyn Site>],
    name: &OsStr,
) -> Outcome<(Vec<NewShare>, Vec<Candidate>)> {
    let shares =
        sites.iter().zip(0..).map(|(site, index)| NewShare::new(site.clone(), name, index));
    let (shares, mut namesakes) = (shares.collect::<Outcome<Vec<_>>>()?, Vec::new());
    for (site, files) in
        sites.iter().zip(parallel::map(sites, |site| site::shares_named(&**site, name)))
    {
        let files = files.map_err(|cause| cannot(format!("list site {}", site.label()), &cause))?;
        namesakes.extend(Candidate::at(site, files, true));
    }
    Ok((shares, namesakes))
}

pub(super) fn name_is_taken(name: &OsStr, namesakes: &[Candidate], next_step: &str) -> Failure {
    let files: String = namesakes.iter().map(|file| format!("\n  {}", file.label())).collect();
    Exit::Io.because(format!(
        "shares named {} exist already, and are never replaced:{files}\n{next_step}",
        shown(name)
    ))
}

/// For when a site failed at the very end. Deletes shares that are too few to restore anything. If some
/// remain, it says how to finish or clear them.
pub fn undo_or_explain(
    shares: &[NewShare],
    k: usize,
    config_file: Option<&Path>,
    PartlyPublished { mut done, failure }: PartlyPublished,
) -> Failure {
    if done.len() < k {
        done.retain(|share| share.site.remove(&share.file).is_err());
    }
    if done.is_empty() {
        return failure;
    }
    let missing = shares.iter().filter(|share| done.iter().all(|done| done.index != share.index));
    let targets: Vec<String> = missing
        .map(|share| format!("{}={}", share.index + 1, for_shell(&share.site.label())))
        .collect();
    let done: Vec<String> = done.into_iter().map(NewShare::label).collect();
    let config = config_file.iter().map(|file| format!(" --config {}", for_shell(&shown(file))));
    let next_step = match done.len() >= k {
        true => format!(
            "They restore the file. Delete them to start again, or finish the set with:\n  sake repair {} --to {}{}",
            Vec::from_iter(done.iter().map(|label| for_shell(label))).join(" "),
            targets.join(" "),
            String::from_iter(config)
        ),
        false => format!(
            "It takes {k} to restore the file, so keep the input, delete these and split again."
        ),
    };
    failure.exit.because(format!(
        "{}\nOnly these shares were completed:\n  {}\n{next_step}",
        failure.message,
        done.join("\n  ")
    ))
}
