//! The generated parts of Markdown files: tables, and the charts that they link to.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, slice};

use anyhow::{Context, Result, bail, ensure};

use super::sections::{SECTIONS, Section};
use crate::output::write_file;
use crate::render::plot;
use crate::render::table::{Table, escape_markdown};
use crate::results::Runs;

const OPENING: &str = "<!-- sake-bench:";
const CLOSING: &str = "<!-- /sake-bench -->";

/// The charts that the docs show, and no others.
const CHARTS: &str = "docs/charts";

/// What the files should hold.
pub struct Docs {
    files: BTreeMap<PathBuf, String>,
    /// How many marked places there are.
    pub parts: usize,
}

/// Fails unless every marked table and chart can be made.
pub fn generate_docs(machines: &[Runs], pages: &[PathBuf]) -> Result<Docs> {
    let mut docs = Docs { files: BTreeMap::new(), parts: 0 };
    for file in pages {
        let page =
            fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let page = replace_marked(&page, |name| {
            docs.parts += 1;
            let (machines, name) = match name.strip_prefix("newest ") {
                Some(name) => (newest(machines), name),
                None => (machines, name),
            };
            match name.strip_prefix("chart ") {
                Some(name) => docs.link_charts(machines, name, file),
                None => markdown(machines, name),
            }
        });
        let page = page.with_context(|| format!("cannot rewrite {}", file.display()))?;
        docs.files.insert(file.clone(), page);
    }
    ensure!(docs.parts > 0, "no file has a `{OPENING}TABLE -->` line");
    Ok(docs)
}

/// The machine whose sweep is the latest, for a page that has room for one alone.
fn newest(machines: &[Runs]) -> &[Runs] {
    let latest = machines.iter().max_by_key(|runs| runs.sweep.as_ref().map(|run| &run.created));
    latest.map_or(&[], slice::from_ref)
}

impl Docs {
    /// The files that hold something else.
    pub fn outdated(&self) -> Vec<&Path> {
        // Git may have given a checkout other line ends.
        let lines_differ = |found: String, text: &str| found.lines().ne(text.lines());
        let differs = |(path, text): &(&PathBuf, &String)| {
            fs::read_to_string(path).map_or(true, |found| lines_differ(found, text))
        };
        self.files.iter().filter(differs).map(|(path, _)| path.as_path()).collect()
    }

    pub fn write(&self) -> Result<()> {
        self.outdated().into_iter().try_for_each(|path| write_file(path, &self.files[path]))
    }

    /// Draws the chart for each machine that has it, and returns the images as `page` names them.
    fn link_charts(&mut self, machines: &[Runs], name: &str, page: &Path) -> Result<String> {
        ensure!(
            plot::NAMES.contains(&name),
            "there is no chart `{name}`; choose from {}",
            plot::NAMES.join(", ")
        );
        let mut images = Vec::new();
        for runs in machines {
            for chart in super::charts(runs).into_iter().filter(|chart| chart.name == name) {
                let path = Path::new(CHARTS).join(format!("{name}-{}.svg", runs.name()));
                images.push(format!(
                    "![{}]({})\n",
                    escape_markdown(&chart.title),
                    link(page, &path)?
                ));
                self.files.insert(path, chart.svg()?);
            }
        }
        ensure!(
            !images.is_empty(),
            "the results hold nothing for the chart `{name}`; run `just record`"
        );
        Ok(images.join("\n"))
    }
}

/// The way from one file to another.
fn link(from: &Path, to: &Path) -> Result<String> {
    let [from, to] = [std::path::absolute(from)?, std::path::absolute(to)?];
    let common = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(common + 1).map(|_| Component::ParentDir);
    let steps = up.chain(to.components().skip(common));
    Ok(steps.map(|step| step.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/"))
}

fn markdown(machines: &[Runs], name: &str) -> Result<String> {
    let Some(section) = Section::named(name) else {
        bail!(
            "there is no table `{name}`; choose from {}",
            SECTIONS.map(|section| section.name).join(", ")
        );
    };
    let tables: Vec<_> = section.tables(machines).iter().map(Table::to_markdown).collect();
    ensure!(
        !tables.is_empty(),
        "the results hold nothing for the table `{name}`; run `just record`"
    );
    Ok(tables.join("\n"))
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
    fn links_lead_from_each_page_to_the_chart() {
        let from = |page| link(Path::new(page), Path::new("docs/charts/a.svg")).unwrap();
        assert_eq!(from("README.md"), "docs/charts/a.svg");
        assert_eq!(from("docs/page.md"), "charts/a.svg");
        assert_eq!(from("other/deep/page.md"), "../../docs/charts/a.svg");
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
