//! Finds the entry that a hard link means: the last one of its target's name before it.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::failure::Result;
use crate::local::archive::{Archive, Body, Entry};

/// A hard link may lead to another, and each takes a pass through the archive's headers.
const MAX_PASSES: usize = 8;

/// The entry that each of the `links` leads to. Where that is not found, it is the last link on the way.
pub fn sources(archive: &mut Archive, links: &[Entry]) -> Result<Vec<Entry>> {
    let mut sources = links.to_vec();
    let mut open = Vec::from_iter(&mut sources);
    for _ in 0..MAX_PASSES {
        let targets = open.iter().filter_map(|link| target_of(link));
        let mut versions: HashMap<_, _> = targets.map(|path| (path.clone(), Vec::new())).collect();
        if versions.is_empty() {
            break;
        }
        archive.rewind();
        while let Some(entry) = archive.next_entry()? {
            // A link to its own name is no new version.
            if let Some(versions) = versions.get_mut(&entry.path)
                && target_of(&entry) != Some(&entry.path)
            {
                versions.push(entry);
            }
        }
        open.retain_mut(|link| {
            let source = target_of(link).and_then(|target| meant_by(link, &versions[target]));
            source.map(|source| **link = source.clone()).is_some()
        });
    }
    Ok(sources)
}

fn target_of(entry: &Entry) -> Option<&Vec<u8>> {
    match &entry.body {
        Body::HardLink(target) => Some(target),
        _ => None,
    }
}

/// Beyond a gap, trust counts first, since a later entry may be that of a tar file in the folder.
fn meant_by<'a>(link: &Entry, versions: &'a [Entry]) -> Option<&'a Entry> {
    let before = &versions[..versions.partition_point(|entry| entry.position < link.position)];
    let in_its_run = before.last().filter(|last| last.run == link.run);
    in_its_run
        .or_else(|| before.iter().min_by_key(|entry| (entry.run.trust, Reverse(entry.position))))
}
