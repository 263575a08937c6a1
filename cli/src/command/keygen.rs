//! `sake keygen`

use sake_engine::stream::Credential;
use serde_json::json;

use super::Context;
use crate::args::KeygenArgs;
use crate::failure::{Exit, Outcome};
use crate::local::draft::Existing;
use crate::local::output::Destination;

pub fn run(Context { console, .. }: &Context, args: &KeygenArgs) -> Outcome<Exit> {
    let destination = Destination::check(
        &args.output,
        Existing::Keep,
        "it may be a key in use, so choose another name",
    )?;
    destination.refuse_json(console)?;
    let text = Credential::generate_key()?.to_key_file().expect("a key is no passphrase");
    let mut output = destination.open()?;
    let written = output.writer().write_all(text.as_bytes()).and_then(|()| output.commit());
    written.map_err(|cause| destination.unwritable(&cause))?;
    console.note(format!(
        "wrote a key to {}; keep a copy, since nothing can be restored without it",
        destination.label
    ));
    console.result("", json!({ "key_file": destination.label }))?;
    Ok(Exit::Done)
}
