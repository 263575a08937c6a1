//! Where the shares of a new set go, and what to say if only some of them got there.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::Arc;

use crate::archive::publish::{NewShare, PartlyPublished};
use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::parallel;
use crate::site::{self, Site};
use crate::text::{for_shell, shown};

/// One share for each site. Fails if any site has a share of this name already.
pub fn plan_new_set(sites: Vec<Arc<dyn Site>>, name: &OsStr) -> Outcome<Vec<NewShare>> {
    let shares = sites
        .into_iter()
        .zip(0..)
        .map(|(site, index)| NewShare::new(site, name, index))
        .collect::<Outcome<Vec<_>>>()?;
    let mut in_the_way = Vec::new();
    // A share of that name with another number counts too: the two sets would be mixed up.
    let listings = parallel::map(&shares, |share| site::shares_named(&*share.site, name));
    for (share, namesakes) in shares.iter().zip(listings) {
        let namesakes = namesakes
            .map_err(|cause| cannot(format!("list site {}", share.site.label()), &cause))?
            .into_iter();
        in_the_way.extend(namesakes.map(|file| share.site.label_of(&file)));
    }
    if in_the_way.is_empty() {
        return Ok(shares);
    }
    Err(Exit::Io.because(format!(
        "shares named {} exist already, and split never replaces one:\n  {}\nChoose another --name, or delete them if you are sure that they are not needed.",
        shown(name),
        in_the_way.join("\n  ")
    )))
}

/// Says what exists after a site failed at the very end, and how to finish or clear it.
pub fn explain_unfinished(
    shares: &[NewShare],
    k: usize,
    config_file: Option<&Path>,
    PartlyPublished { done, failure }: PartlyPublished,
) -> Failure {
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
