//! `sake inspect`

use sake_engine::stream::{Error, SetInfo, ShareInfo};
use serde_json::{Value, json};

use super::Context;
use crate::archive::Candidates;
use crate::args::Shares;
use crate::failure::{Exit, Outcome, check_handles};

pub fn run(context: &Context, args: &Shares) -> Outcome<Exit> {
    let console = &context.console;
    let candidates = Candidates::find(context.session(), args.query())?;
    candidates.warn_of_absent(console);
    let (mut text, mut entries) = (String::new(), Vec::new());
    let mut sets: Vec<(SetInfo, Vec<usize>)> = Vec::new();
    for (position, candidate) in candidates.files.iter().enumerate() {
        match candidate.inspect() {
            Ok(share) if args.set.is_some_and(|wanted| wanted != share.set.fingerprint) => {}
            Ok(share) => {
                text += &describe(&candidate.label(), &share);
                entries.push(to_json(&candidate.label(), &share));
                match sets.iter_mut().find(|(set, _)| *set == share.set) {
                    Some((_, positions)) => positions.push(position),
                    None => sets.push((share.set, vec![position])),
                }
            }
            Err(Error::NoShares { faults }) => faults
                .iter()
                .for_each(|fault| console.warn(format!("{}: {fault}", candidate.label()))),
            Err(error) => console.warn(format!("{}: {error}", candidate.label())),
        }
    }
    check_handles()?;
    match (sets.len(), args.set) {
        (0, Some(fingerprint)) => Err(Error::SetNotFound { fingerprint }.into()),
        (0, None) => {
            Err(candidates.explain(context.session(), Error::NoShares { faults: Vec::new() }, None))
        }
        (1, _) => console.result(text, json!({ "shares": entries })).map(|()| Exit::Done),
        _ => Err(candidates.several_sets(&sets)),
    }
}

fn describe(
    label: &str,
    ShareInfo { set, index, keys, passphrases, recipients, size, .. }: &ShareInfo,
) -> String {
    let SetInfo { fingerprint, version, scheme, k, n, segment_len, .. } = set;
    format!(
        "{label}\n  Fingerprint: {fingerprint}\n  Share:       {} of {n}; {k} restore the file\n  Scheme:      {scheme}\n  \
         Opens with:  {keys} key file(s), {passphrases} passphrase(s), {recipients} recipient(s)\n  Size:        {size} bytes\n  \
         Format:      version {version}, segments of {segment_len} bytes\n",
        index + 1
    )
}

fn to_json(label: &str, share: &ShareInfo) -> Value {
    json!({
        "path": label,
        "fingerprint": share.set.fingerprint.to_string(),
        "index": share.index + 1,
        "k": share.set.k,
        "n": share.set.n,
        "scheme": share.set.scheme.name(),
        "version": share.set.version,
        "segment_bytes": share.set.segment_len,
        "share_bytes": share.size,
        "keys": share.keys,
        "passphrases": share.passphrases,
        "recipients": share.recipients,
        "bytes": share.file_len,
    })
}
