//! Goes through an archive's entries, and fetches only their headers.

use std::fmt;

use sake_vault::internals::Plaintext;
use sake_vault::report::JoinReport;

use super::parse::{Parsed, Parser};
use super::pax::Defaults;
use super::resume::{self, Top};
use super::{BLOCK, Entry, Run, Trust};
use crate::failure::{Error, Result, failed};
use crate::local::dir::brief;

pub struct Archive {
    parser: Parser,
    is_salvage: bool,
    /// Where the next entry starts.
    offset: u64,
    /// Whether zeros came after the last entry.
    has_end_mark: bool,
    last_path: Option<Vec<u8>>,
    top: Top,
    run: Run,
    /// Whether the sure and the likely entries are done, for [`Self::next_by_trust`].
    is_at_the_doubtful: bool,
    flaws: Vec<Flaw>,
}

/// A reason why entries may be missing or false, with the entries that it lies between.
pub enum Flaw {
    NoEndMark { after: Option<String> },
    Gap { after: Option<String>, before: Option<String> },
    Doubtful { from: String, trust: Trust },
}

impl Archive {
    pub fn new(source: Plaintext, is_salvage: bool) -> Self {
        Self {
            parser: Parser::new(source),
            is_salvage,
            offset: 0,
            has_end_mark: false,
            last_path: None,
            top: Top::Unknown,
            run: Run::default(),
            is_at_the_doubtful: false,
            flaws: Vec::new(),
        }
    }

    pub fn is_salvage(&self) -> bool {
        self.is_salvage
    }

    pub fn source(&mut self) -> &mut Plaintext {
        &mut self.parser.source
    }

    /// For another pass, which finds the same flaws again.
    pub fn rewind(&mut self) {
        self.parser.defaults = Defaults::default();
        self.parser.has_met_pax = false;
        self.offset = 0;
        self.has_end_mark = false;
        self.last_path = None;
        self.top = Top::Unknown;
        self.run = Run::default();
        self.is_at_the_doubtful = false;
        self.flaws.clear();
    }

    pub fn finish(self) -> (JoinReport, Vec<Flaw>) {
        (self.parser.source.finish(), self.flaws)
    }

    /// Gives the sure and the likely entries, and then the others in a second pass.
    pub fn next_by_trust(&mut self) -> Result<Option<Entry>> {
        loop {
            match self.next_entry()? {
                Some(entry) if (entry.run.trust <= Trust::Likely) == self.is_at_the_doubtful => {}
                None if !self.is_at_the_doubtful && self.has_met_doubtful() => {
                    self.rewind();
                    self.is_at_the_doubtful = true;
                }
                next => return Ok(next),
            }
        }
    }

    fn has_met_doubtful(&self) -> bool {
        self.flaws
            .iter()
            .any(|flaw| matches!(flaw, Flaw::Doubtful { trust, .. } if *trust > Trust::Likely))
    }

    /// It reads on after an end mark, so that no data is dropped without a word.
    pub fn next_entry(&mut self) -> Result<Option<Entry>> {
        loop {
            let mut found = match self.parser.parse(self.offset)? {
                Parsed::Entry(found) => found,
                Parsed::Remark(end) => {
                    self.offset = end;
                    continue;
                }
                Parsed::Zeros => {
                    self.has_end_mark = true;
                    self.offset += BLOCK;
                    continue;
                }
                Parsed::Garbage if self.last_path.is_none() => {
                    return Err(failed(
                        "the set is not a whole tar archive, and does not start as one; restore it as a file with -o, also if it is a compressed archive",
                    ));
                }
                Parsed::Garbage if !self.is_salvage => return Err(Self::not_whole()),
                Parsed::Lost | Parsed::Garbage => {
                    match resume::after_gap(&mut self.parser, self.offset, &self.top)? {
                        Some(found) => {
                            self.note_gap(Some(&found.entry.path));
                            self.run = found.entry.run;
                            if self.run.trust != Trust::Sure {
                                self.flaws.push(Flaw::Doubtful {
                                    from: brief(&found.entry.path),
                                    trust: self.run.trust,
                                });
                            }
                            found
                        }
                        None => {
                            self.note_gap(None);
                            return Ok(None);
                        }
                    }
                }
                Parsed::End => return self.end(false).map(|()| None),
                Parsed::Cut => return self.end(true).map(|()| None),
            };
            self.offset = found.end;
            self.has_end_mark = false;
            found.entry.run = self.run;
            if self.run.trust == Trust::Sure {
                self.top.note(&found.entry.path);
            }
            self.last_path.get_or_insert_default().clone_from(&found.entry.path);
            return Ok(Some(found.entry));
        }
    }

    pub fn not_whole() -> Error {
        failed(
            "the set is not a whole tar archive; restore it as a file with -o, or what is whole of a cut archive with --salvage",
        )
    }

    fn note_gap(&mut self, next_path: Option<&[u8]>) {
        let after = self.last_path.as_deref().map(brief);
        self.flaws.push(Flaw::Gap { after, before: next_path.map(brief) });
    }

    fn end(&mut self, is_within_headers: bool) -> Result {
        let offset = self.offset;
        if self.source().is_lost(offset..u64::MAX) {
            self.note_gap(None);
            return Ok(());
        }
        // The last entry's contents may have been skipped, and so have not shown that they are there.
        let is_cut =
            is_within_headers || offset == 0 || self.source().read_at(offset - 1, &mut [0])? == 0;
        if is_cut && !(self.is_salvage && self.last_path.is_some()) {
            return Err(Self::not_whole());
        } else if is_cut || !self.has_end_mark {
            self.flaws.push(Flaw::NoEndMark { after: self.last_path.as_deref().map(brief) });
        }
        Ok(())
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = |after: &Option<String>| after.clone().unwrap_or("the archive's start".into());
        match self {
            Self::NoEndMark { after } => write!(
                f,
                "the archive has no end mark, so it was cut short before it was stored; whatever came after {} is missing",
                start(after)
            ),
            Self::Doubtful { from, .. } => write!(
                f,
                "the entries from {from} on lie between two gaps, or between a gap and an end that may not be the archive's, and could be those of a tar file in the folder; check that they are current"
            ),
            Self::Gap { after, before } => {
                let start = start(after);
                let end = before.as_deref().unwrap_or("the archive's end");
                write!(f, "all entries between {start} and {end} are lost, with their names")
            }
        }
    }
}
