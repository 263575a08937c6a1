//! `sake keygen`

use sake_vault::Credential;
use sake_vault::internals::draft::Existing;
use serde::Serialize;

use crate::args::KeygenArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::local::output::Destination;

#[derive(Serialize)]
struct Json<'a> {
    key_file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    recipient: Option<String>,
}

pub fn run(Context { console, .. }: &Context, args: &KeygenArgs) -> Result<Status> {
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
    let recipient = key.recipients().pop();
    let mut text = String::new();
    match &recipient {
        Some(recipient) if destination.is_standard_output() => {
            console.note(format!("its recipient is {recipient}"));
        }
        Some(recipient) => text = format!("{recipient}\n"),
        None => {}
    }
    console.result(text, &Json { key_file: &destination.label, recipient })?;
    Ok(Status::Done)
}
