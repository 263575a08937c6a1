//! The flags and commands for each next step that the library's messages end with.

use std::path::Path;

use sake_vault::internals::Advice;

use super::commands::config_flag;
use crate::text::for_shell;

pub fn wording(advice: Advice<'_>, config_file: Option<&Path>) -> String {
    use Advice::*;
    let words = match advice {
        ValidShape => "give 2 to 255 sites, and -k from 2 to their number",
        ChooseK { n } => return choose_k(n),
        PlainName => "give --name a plain file name, with no folder in it",
        OtherName => "choose another with --name",
        OtherNameOrRemove => "Choose another --name. `sake list` shows what they are.",
        FinishSet { done, missing } => return finish_set(done, missing, config_file),
        LargerParts => "give --expect-size, or a larger --part-size",
        FewerSites { k } => {
            return format!("With --min-sites {k}, a split goes on as long as {k} sites work.");
        }
        GiveName => {
            "add --name NAME, or give the share files. verify, repair and resplit also take --all."
        }
        ListNames => "`sake list` shows the names",
        ListAll => "`sake list` shows all",
        ListRest => "which `sake list` shows",
        PickByName => {
            "To verify, repair or resplit each of them, add --all. For one, give its sites with --name NAME, or pick it with --set FINGERPRINT."
        }
        PickByFingerprint => "Pick yours with --set FINGERPRINT.",
        PickReadable { fingerprints } => return format!("add --set {fingerprints}"),
        PickToRemove => "`sake list` shows them, and --set FINGERPRINT picks one",
        Salvage => "`sake join --salvage` restores the rest",
        NameNewShare => "add --name NAME",
        NumberTargets => {
            "with --all, give --to one site, or INDEX=SITE for each, with different numbers from 1"
        }
        ValidNumbers => "give each INDEX from that range, and only once",
        SayWhichGoesWhere { number } => {
            return format!("say which goes where, as in --to {number}=SITE");
        }
        FewerTargets => "give one site, or INDEX=SITE for each",
        MoveOtherSet => "move it away, or choose another site or --name",
        Force => "or add --force if you know that it has had no other share",
        ResplitIfStolen => "make a fresh set with `sake resplit`",
        ChooseNewK => "-k sets how many",
        NewName => "Choose other sites or folders, or give --new-name.",
        KeepKeys => "to keep them, name all with --new-key, --new-passphrase and --new-recipient",
        KeepRecipient { recipient } => return format!("add --new-recipient {recipient}"),
        MendNewSet => {
            "mend the new one with `sake repair` and try again, or choose other sites or folders"
        }
        ConfigFile => "a file given by --config",
        RetryFor => "which --retry-for sets",
    };
    words.into()
}

fn choose_k(n: usize) -> String {
    let risk =
        format!("without -k all {n} shares are needed, so losing any one site loses the data");
    match n {
        3.. => format!("{risk}; -k {} allows for that, and -k {n} says that you mean it", n - 1),
        _ => format!(
            "{risk}; a third site and -k 2 allow for that, and -k 2 alone says that you mean it"
        ),
    }
}

fn finish_set(done: &[String], missing: &[(usize, String)], config_file: Option<&Path>) -> String {
    let shares = done.iter().map(|share| for_shell(share));
    let targets = missing.iter().map(|(number, site)| format!("{number}={}", for_shell(site)));
    format!(
        "Finish the set with:\n  sake repair {} --to {}{}",
        Vec::from_iter(shares).join(" "),
        Vec::from_iter(targets).join(" "),
        config_flag(config_file)
    )
}
