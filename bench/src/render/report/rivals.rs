//! The tables that set our schemes against the fastest plain encryption, and say what that was.

use crate::catalog::{Job, Subject};
use crate::render::figures::{format_ratio, format_speed};
use crate::render::table::Table;
use crate::results::case::{Setting, USUAL_SHARES};
use crate::results::rivals::{self, Comparison};
use crate::results::stats::Estimate;
use crate::results::{Results, slices};
use crate::size;

/// For a reader who knows none of the benchmark's terms.
pub fn brief(results: &Results) -> Table {
    let caption = "A ratio is the speed of rossake-aegis over that of the fastest AES-128 of that kind in \
                   the same run, Sake's own included. It is a tie if its 95% interval includes 1. The rows \
                   include our worst case from 256 KiB up without spare shares.";
    let header = [
        "In memory",
        "Shares needed",
        "Threads",
        "Sake, GB/s",
        "Against AES-CTR",
        "Against AES-GCM",
    ];
    let mut table = Table::new("Speed in brief", caption, header);
    for ours in rivals::aegis_in_brief(results) {
        let Setting { op, bytes, k, n, threads } = ours.case.setting;
        let verb = if op.is_forward() { "Split" } else { "Restore" };
        let against = |job| match rivals::against_fastest(results, ours, job) {
            Some(Comparison { ratio, .. }) => with_outcome(ratio),
            None => "not measured".to_owned(),
        };
        table.push([
            format!("{verb} {}", size::display(bytes)),
            format!("{k} of {n}"),
            threads.to_string(),
            format_speed(ours.gbps().median),
            against(Job::Ctr),
            against(Job::Gcm),
        ]);
    }
    table
}

fn with_outcome(Estimate { median, low, high }: Estimate) -> String {
    let outcome = match (low > 1.0, high < 1.0) {
        (true, _) => "we win",
        (_, true) => "we lose",
        _ => "a tie",
    };
    format!("{median:.2}× ({outcome})")
}

pub fn aegis(results: &Results) -> Table {
    let caption = "A whole call of rossake-aegis, with its randomness, key derivation and dispersal, beside the \
                   fastest plain AES-128-CTR and AES-128-GCM in the same run. A ratio is our speed over \
                   theirs, with the 95% interval: below 1 we are slower. The rows include our worst case from \
                   256 KiB up without parity.";
    let mut header = vec!["Case".to_owned(), "rossake-aegis, GB/s".to_owned()];
    for (_, name) in Job::RIVALS {
        header.extend([format!("Fastest {name}, GB/s"), format!("Ratio to {name}")]);
    }
    let mut table = Table::new("Authenticated sharing beside plain encryption", caption, header);
    for ours in rivals::aegis_headline(results) {
        let mut row = vec![ours.case.setting.to_string(), format_speed(ours.gbps().median)];
        for (job, _) in Job::RIVALS {
            row.extend(match rivals::against_fastest(results, ours, job) {
                Some(Comparison { rival, ratio, .. }) => {
                    let speed = format_speed(rival.gbps().median);
                    [format!("{speed} ({})", rival.case.subject), format_ratio(ratio)]
                }
                None => ["not measured".to_owned(), String::new()],
            });
        }
        table.push(row);
    }
    table
}

pub fn ssake_cost(results: &Results) -> Table {
    let costs = rivals::ssake_headline(results);
    let n = costs.first().map_or(USUAL_SHARES, |cost| cost.ours.case.setting.n);
    let caption = format!(
        "SSAKE's speed at {n}-of-{n} over that of the fastest plain AES-128-CTR in the same run, with the \
         95% interval: 1 is no cost. kernel:ctr is Sake's own bare kernel, and ctr its scheme."
    );
    let mut table = Table::new("What the protection costs", caption, ["Case", "Speed", "Of"]);
    for Comparison { ours, rival, ratio } in costs {
        let [op, size, _, threads] = ours.case.setting.phrases();
        table.push([
            format!("{op}, {size}, {threads}"),
            format_ratio(ratio),
            rival.case.subject.clone(),
        ]);
    }
    table
}

/// Each peer and bare kernel, with the library that it comes from.
pub fn libraries(results: &Results) -> Table {
    let caption = "The instructions were observed by stepping through one call of 16 KiB.";
    let mut table =
        Table::new("What was compared", caption, ["Subject", "Version", "Instructions"]);
    let measured = slices::subjects_where(results, |_| true);
    for subject in Subject::all() {
        let name = subject.to_string();
        let Some(source) = subject.descriptor().source.filter(|_| measured.contains(&&*name))
        else {
            continue;
        };
        let is_source =
            |library: &&String| source.names().contains(&library.split(' ').next().unwrap_or(""));
        let versions: Vec<_> = results.build.libraries.iter().filter(is_source).cloned().collect();
        let instructions = results.instructions.get(&name).map_or("not observed", String::as_str);
        table.push([&name, &versions.join(", "), instructions]);
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::case::{IN_CACHE, Op};
    use crate::results::tests::{case, with_speeds};

    #[test]
    fn the_brief_table_names_a_loss_in_plain_words() {
        let setting = Setting::new(Op::Share, IN_CACHE);
        let results = with_speeds([
            (case("rossake-aegis", setting), 20.0),
            (case("rossake-aegis", setting.shares(3, 5)), 5.0),
            (case("kernel:ctr", setting), 10.0),
        ]);
        assert_eq!(
            brief(&results).rows,
            [
                ["Split 256 KiB", "4 of 4", "1", "20.0", "2.00× (we win)", "not measured"],
                ["Split 256 KiB", "3 of 5", "1", "5.00", "0.50× (we lose)", "not measured"],
            ]
        );
    }

    #[test]
    fn a_lead_within_the_interval_is_no_win() {
        assert_eq!(with_outcome(Estimate { median: 1.1, low: 0.9, high: 1.3 }), "1.10× (a tie)");
    }
}
