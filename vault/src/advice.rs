//! The next steps that depend on who is told: a program has calls, where the command has flags.
//!
//! A message gives its cause, and then asks [`Call::advise`](crate::call::Call::advise) for the rest.
//! The command has its own wording for each.

/// A next step. Its wording below shows how it fits into a sentence. Numbers count from 1.
#[derive(Clone, Copy)]
pub enum Advice<'a> {
    // Storing
    ValidShape,
    ChooseK { n: usize },
    PlainName,
    OtherName,
    OtherNameOrRemove,
    FinishSet { done: &'a [String], missing: &'a [(usize, String)] },
    LargerParts,
    FewerSites { k: usize },
    // Finding and reading
    GiveName,
    ListNames,
    ListAll,
    ListRest,
    PickByName,
    PickByFingerprint,
    PickReadable { fingerprints: &'a str },
    PickToRemove,
    Salvage,
    // Repairing
    NameNewShare,
    NumberTargets,
    ValidNumbers,
    SayWhichGoesWhere { number: usize },
    FewerTargets,
    MoveOtherSet,
    Force,
    ResplitIfStolen,
    // Resplitting
    ChooseNewK,
    NewName,
    KeepKeys,
    KeepRecipient { recipient: &'a str },
    MendNewSet,
    // Sites
    ConfigFile,
    RetryFor,
}

pub fn for_programs(advice: Advice<'_>) -> String {
    use Advice::*;
    match advice {
        ValidShape => "give 2 to 255 sites, and a k from 2 to their number".into(),
        ChooseK { n } => format!(
            "without a k all {n} shares are needed, so losing any one site loses the data; set `Options::k`"
        ),
        PlainName => "give a plain file name, with no folder in it".into(),
        OtherName => "choose another".into(),
        OtherNameOrRemove => "Choose another name. `Vault::list` shows what they are.".into(),
        FinishSet { .. } => "Finish the set with `Vault::repair`.".into(),
        LargerParts => "raise `Options::part_size`".into(),
        FewerSites { .. } => "A new set needs all its sites.".into(),
        GiveName => "name the set, or give the share files.".into(),
        ListNames => "`Vault::list` shows the names".into(),
        ListAll => "`Vault::list` shows all".into(),
        ListRest => "which `Vault::list` shows".into(),
        PickByName => "Pick one by its name or its fingerprint.".into(),
        PickByFingerprint => "Pick yours by its fingerprint.".into(),
        PickReadable { fingerprints } => format!("pick it by its fingerprint, {fingerprints}"),
        PickToRemove => "`Vault::list` shows them, and a fingerprint picks one".into(),
        Salvage => "`Vault::salvage` restores the rest".into(),
        NameNewShare => "name the set".into(),
        NumberTargets => {
            "to repair all sets, give one site, or a different share number from 1 for each".into()
        }
        ValidNumbers => "give each number from that range, and only once".into(),
        SayWhichGoesWhere { number } => {
            format!("say which goes where, as in `RepairOptions::share_to({number}, site)`")
        }
        FewerTargets => "give one site, or a share's number for each".into(),
        MoveOtherSet => "move it away, or choose another site or name".into(),
        Force => "or set `RepairOptions::force` if you know that it has had no other share".into(),
        ResplitIfStolen => "make a fresh set with `Vault::resplit`".into(),
        ChooseNewK => "`ResplitOptions::k` sets how many".into(),
        NewName => "Choose other sites or folders, or set `ResplitOptions::name`.".into(),
        KeepKeys => "to keep them, give all to `ResplitOptions::credentials`".into(),
        KeepRecipient { recipient } => format!("add {recipient} to `ResplitOptions::credentials`"),
        MendNewSet => "repair the new one and try again, or choose other sites or folders".into(),
        ConfigFile => "a file given by `Options::config_file`".into(),
        RetryFor => "which `Options::retry_for` sets".into(),
    }
}
