//! Rewrites the generated tables of Markdown files.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::{Runs, SECTIONS};
use crate::output::write_file;

const OPENING: &str = "<!-- sake-bench:";
const CLOSING: &str = "<!-- /sake-bench -->";

/// Returns the number of tables. No file changes unless every table can be made.
pub fn rewrite_docs(runs: &Runs, files: &[PathBuf]) -> Result<usize> {
    let mut tables = 0;
    let mut pages = Vec::new();
    for file in files {
        let page =
            fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let page = replace_marked(&page, |name| {
            tables += 1;
            markdown(runs, name)
        });
        pages.push(page.with_context(|| format!("cannot rewrite {}", file.display()))?);
    }
    for (file, page) in files.iter().zip(pages) {
        write_file(file, page)?;
    }
    Ok(tables)
}

fn markdown(runs: &Runs, name: &str) -> Result<String> {
    let Some(section) = SECTIONS.iter().find(|section| section.name == name) else {
        bail!(
            "there is no table `{name}`; choose from {}",
            SECTIONS.map(|section| section.name).join(", ")
        );
    };
    let table = section.table(runs).with_context(|| {
        format!("the results hold nothing for the table `{name}`; run `just {}`", section.recipe())
    })?;
    Ok(table.to_markdown())
}

fn replace_marked(page: &str, mut table: impl FnMut(&str) -> Result<String>) -> Result<String> {
    let mut rewritten = String::new();
    let mut lines = page.split_inclusive('\n');
    while let Some(line) = lines.next() {
        rewritten += line;
        let Some(name) = line.strip_prefix(OPENING) else { continue };
        let name = name.trim_end().trim_end_matches("-->").trim();
        // Stopping at the next opening line too keeps a lost marker from swallowing the prose between.
        match lines.find(|line| line.starts_with(CLOSING) || line.starts_with(OPENING)) {
            Some(closing) if closing.starts_with(CLOSING) => {
                rewritten += &format!("\n{}\n{closing}", table(name)?)
            }
            _ => bail!("the table `{name}` has no `{CLOSING}` line"),
        }
    }
    Ok(rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewrite(page: &str) -> Result<String> {
        replace_marked(page, |name| Ok(format!("new {name}\n")))
    }

    #[test]
    fn only_marked_text_changes() {
        let once =
            rewrite("before\n<!-- sake-bench:a -->\nold\n<!-- /sake-bench -->\nafter").unwrap();
        assert_eq!(once, "before\n<!-- sake-bench:a -->\n\nnew a\n\n<!-- /sake-bench -->\nafter");
        assert_eq!(rewrite(&once).unwrap(), once);
    }

    #[test]
    fn a_lost_closing_marker_costs_no_prose() {
        assert!(rewrite("<!-- sake-bench:a -->\nprose\n").is_err());
        assert!(
            rewrite("<!-- sake-bench:a -->\nprose\n<!-- sake-bench:b -->\n<!-- /sake-bench -->\n")
                .is_err()
        );
    }
}
