//! Progress bars for the library's tasks.

use std::collections::HashMap;
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use sake_vault::Stage;

const BYTES: &str = "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left";
const BYTES_WITHOUT_TOTAL: &str = "{msg} {bytes}, {bytes_per_sec}";
const COUNT: &str = "{msg} [{wide_bar}] {pos}/{len}, {eta} left";

/// Among all sets, a shorter task gets no bar, since dozens of them come and go at once.
const WORTH_A_BAR: u64 = 8 << 20;

/// The bars that are on the terminal.
static SHOWN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

#[derive(Default)]
pub struct Progress {
    /// By their tasks. Each clears when it is dropped.
    bars: HashMap<u64, ProgressBar>,
    /// The task that goes through all sets.
    sets: Option<u64>,
}

impl Progress {
    pub fn start(&mut self, task: u64, stage: Stage, total: Option<u64>) {
        if self.sets.is_some() && total.is_some_and(|total| total < WORTH_A_BAR) {
            return;
        }
        let bytes = if total.is_some() { BYTES } else { BYTES_WITHOUT_TOTAL };
        let (message, template) = match stage {
            Stage::Sets => ("Sets", COUNT),
            Stage::ReadingHeaders => ("Reading headers", COUNT),
            Stage::Splitting => ("Splitting", bytes),
            Stage::Joining => ("Joining", bytes),
            Stage::Verifying => ("Verifying", bytes),
            Stage::Rebuilding => ("Rebuilding", bytes),
            Stage::Resplitting => ("Resplitting", bytes),
            Stage::ReadingBack => ("Reading back", bytes),
            Stage::Removing => ("Removing", COUNT),
            _ => return,
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style.progress_chars("=> "))
            .with_message(message)
            .with_finish(ProgressFinish::AndClear);
        let bar = SHOWN.add(bar);
        if stage == Stage::Sets {
            self.sets = Some(task);
            bar.tick();
        }
        self.bars.insert(task, bar);
    }

    pub fn advance(&mut self, task: u64, amount: u64) {
        self.bars.get(&task).inspect(|bar| bar.inc(amount));
    }

    pub fn finish(&mut self, task: u64) {
        self.bars.remove(&task);
        self.sets.take_if(|sets| *sets == task);
    }
}

/// For printing whole lines, which then stand above the bars.
pub fn above_the_bars<T>(print: impl FnOnce() -> T) -> T {
    SHOWN.suspend(print)
}

/// For a question, which no bar may write over while other threads go on.
pub fn without_bars<T>(ask: impl FnOnce() -> T) -> T {
    let _ = SHOWN.clear();
    SHOWN.set_draw_target(ProgressDrawTarget::hidden());
    let answer = ask();
    SHOWN.set_draw_target(ProgressDrawTarget::stderr());
    answer
}
