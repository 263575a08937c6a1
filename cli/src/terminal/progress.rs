//! Progress bars for the library's tasks.

use std::collections::HashMap;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sake_vault::Stage;

const BYTES: &str = "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left";
const BYTES_WITHOUT_TOTAL: &str = "{msg} {bytes}, {bytes_per_sec}";
const FILES: &str = "{msg} [{wide_bar}] {pos}/{len}, {eta} left";

#[derive(Default)]
pub struct Progress {
    /// By their tasks. Each clears when it is dropped.
    bars: HashMap<u64, ProgressBar>,
    sets: Option<Sets>,
}

/// The task that goes through all sets. It has no bar, but shows in the others.
struct Sets {
    task: u64,
    done: u64,
    total: u64,
}

impl Progress {
    pub fn start(&mut self, task: u64, stage: Stage, total: Option<u64>) {
        let bytes = if total.is_some() { BYTES } else { BYTES_WITHOUT_TOTAL };
        let (verb, template) = match stage {
            Stage::Sets => {
                self.sets = total.map(|total| Sets { task, done: 0, total });
                return;
            }
            Stage::ReadingHeaders => ("Reading headers", FILES),
            Stage::Splitting => ("Splitting", bytes),
            Stage::Joining => ("Joining", bytes),
            Stage::Verifying => ("Verifying", bytes),
            Stage::Rebuilding => ("Rebuilding", bytes),
            Stage::Resplitting => ("Resplitting", bytes),
            Stage::ReadingBack => ("Reading back", bytes),
            Stage::Removing => ("Removing", FILES),
            _ => return,
        };
        let message = match &self.sets {
            Some(Sets { done, total, .. }) => format!("Set {} of {total}: {verb}", done + 1),
            None => verb.into(),
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = total
            .map_or_else(ProgressBar::no_length, ProgressBar::new)
            .with_style(style.progress_chars("=> "))
            .with_message(message)
            .with_finish(ProgressFinish::AndClear);
        self.bars.insert(task, bar);
    }

    pub fn advance(&mut self, task: u64, amount: u64) {
        if let Some(bar) = self.bars.get(&task) {
            bar.inc(amount);
        } else if let Some(sets) = self.sets.as_mut().filter(|sets| sets.task == task) {
            sets.done += amount;
        }
    }

    pub fn finish(&mut self, task: u64) {
        self.bars.remove(&task);
        self.sets.take_if(|sets| sets.task == task);
    }
}
