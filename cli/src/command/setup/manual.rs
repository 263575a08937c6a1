//! `sake completions` and `sake man`

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::Args;
use crate::failure::{Result, Status, cannot};
use crate::terminal::console;

pub fn completions(shell: clap_complete::Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Args::command(), "sake", &mut script);
    console::print(&script).map(|()| Status::Done)
}

pub fn man_page() -> Result<Status> {
    let page = render().map_err(|cause| cannot("make the man page", &cause))?;
    console::print(&page).map(|()| Status::Done)
}

/// One page for all commands, since nothing installs a page for each.
fn render() -> io::Result<Vec<u8>> {
    let command = Args::command().disable_help_subcommand(true);
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let name = format!("sake {}", subcommand.get_name());
        let (man, mut section) = (Man::new(subcommand.clone().bin_name(&name)), Vec::new());
        // The renderer's own synopsis leaves out the names of values.
        let usage = subcommand.clone().bin_name(&name).render_usage().to_string();
        writeln!(section, "{}\n.PP", usage.replace('-', "\\-"))?;
        man.render_description_section(&mut section)?;
        man.render_options_section(&mut section)?;
        writeln!(page, ".SH \"{}\"", name.to_uppercase())?;
        page.extend(String::from_utf8_lossy(&section).replace(".SH ", ".SS ").bytes());
    }
    let mut guide = Vec::new();
    man.render_extra_section(&mut guide)?;
    page.extend(String::from_utf8_lossy(&guide).replace(".SH EXTRA", ".SH EXAMPLES").bytes());
    Ok(page)
}
