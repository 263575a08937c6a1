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
    let key =
        if args.identity { Credential::generate_identity() } else { Credential::generate_key() }?;
    let text = key.to_key_file().expect("a key or an identity has a file");
    let mut output = destination.open()?;
    let written = output.writer().write_all(text.as_bytes()).and_then(|()| output.commit());
    written.map_err(|cause| destination.unwritable(&cause))?;
    console.note(format!(
        "wrote {} to {}; keep a copy, since nothing can be restored without it",
        if args.identity { "an identity" } else { "a key" },
        destination.label
    ));
    let (mut text, mut json) = (String::new(), json!({ "key_file": destination.label }));
    if let Some(recipient) = key.recipients().pop() {
        json["recipient"] = json!(recipient);
        match destination.is_standard_output() {
            true => console.note(format!("its recipient is {recipient}")),
            false => text = recipient + "\n",
        }
    }
    console.result(text, json)?;
    Ok(Exit::Done)
}
