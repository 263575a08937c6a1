//! `sake join --extract`

use std::path::Path;

use sake_vault::Vault;
use sake_vault::internals::{self, Retrieval};
use sake_vault::report::JoinReport;
use serde::Serialize;

use crate::args::JoinArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::keys::Keyring;
use crate::local::archive::{Archive, Selection};
use crate::local::extract::{Findings, Target};
use crate::local::problem::{Problem, ProblemKind};

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a JoinReport,
    output: &'a str,
    problems: &'a [Problem],
}

pub fn run(
    context: &Context,
    args: &JoinArgs,
    folder: &Path,
    vault: &Vault,
    retrieval: Retrieval,
) -> Result<Status> {
    let console = &context.console;
    let target = Target::check(folder)?;
    let set = retrieval.unlock(&Keyring::new(&args.keys, console))?;
    let mut archive = Archive::new(set.into_plaintext(vault, args.salvage, true)?, args.salvage);
    let threads = internals::threads(&context.options);
    let Findings { problems, warnings, is_partial } =
        target.extract(&mut archive, Selection::new(&args.only), threads)?;
    let (report, flaws) = archive.finish();

    flaws.iter().for_each(|flaw| console.warn(flaw));
    // Most of a folder may be doubtful, so one of the `warnings` sums those up.
    let certain = problems.iter().filter(|problem| problem.kind != ProblemKind::Doubtful);
    certain.for_each(|problem| console.warn(&problem.message));
    warnings.iter().for_each(|warning| console.warn(warning));
    console.result("", &Json { report: &report, output: &target.label, problems: &problems })?;
    Ok(if report.lost.is_some_and(|lost| !lost.is_empty()) {
        Status::TooFew
    } else if is_partial || !flaws.is_empty() {
        Status::Partial
    } else {
        Status::Done
    })
}
