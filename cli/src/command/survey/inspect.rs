//! `sake inspect`

use sake_vault::report::ShareHeader;

use crate::args::ShareArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::vault;

pub fn run(context: &Context, mut args: ShareArgs) -> Result<Status> {
    let report = vault::open(context, &mut args.at)?.inspect(args.query())?;
    let text: String = report.shares.iter().map(describe).collect();
    context.console.result(text, &report)?;
    Ok(Status::Done)
}

fn describe(share: &ShareHeader) -> String {
    let ShareHeader { path, fingerprint, number, k, n, scheme, version, .. } = share;
    let ShareHeader { keys, passphrases, recipients, share_bytes, segment_bytes, .. } = share;
    format!(
        "{path}
  Fingerprint: {fingerprint}
  Share:       {number} of {n}; {k} restore the file
  Scheme:      {scheme}
  Opens with:  {keys} key file(s), {passphrases} passphrase(s), {recipients} recipient(s)
  Size:        {share_bytes} bytes
  Format:      version {version}, segments of {segment_bytes} bytes
"
    )
}
