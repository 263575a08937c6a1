//! File names as rclone spells them, in what it calls its standard encoding.
//!
//! A control character is its picture, such as `␉`. A picture or `‛` that means itself has `‛` before
//! it. rclone also has `／` and `␀` for a slash and a NUL, but no name holds those, so both pass as they are.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::parallel::lock;

const QUOTE: char = '‛';

/// The spellings in a site's listings that [`encode`] would not give. A remote without an encoding of
/// its own lists a name just as it was written, and knows it by no other.
#[derive(Default)]
pub struct Spellings(Mutex<HashMap<String, String>>);

impl Spellings {
    /// What to call this file in a request.
    pub fn of(&self, name: &str) -> String {
        lock(&self.0).get(name).cloned().unwrap_or_else(|| encode(name))
    }

    pub fn note(&self, name: &str, spelling: String) {
        let mut unusual = lock(&self.0);
        match encode(name) == spelling {
            true => unusual.remove(name),
            false => unusual.insert(name.into(), spelling),
        };
    }
}

fn picture_of(letter: char) -> Option<char> {
    match letter {
        '\x01'..='\x1f' => char::from_u32(u32::from('␀') + u32::from(letter)),
        '\x7f' => Some('␡'),
        _ => None,
    }
}

fn pictured_by(letter: char) -> Option<char> {
    match letter {
        '␁'..='␟' => char::from_u32(u32::from(letter) - u32::from('␀')),
        '␡' => Some('\x7f'),
        _ => None,
    }
}

fn needs_quote(letter: char) -> bool {
    letter == QUOTE || pictured_by(letter).is_some()
}

pub fn encode(name: &str) -> String {
    let mut spelling = String::new();
    for letter in name.chars() {
        spelling.extend(needs_quote(letter).then_some(QUOTE));
        spelling.push(picture_of(letter).unwrap_or(letter));
    }
    spelling
}

pub fn decode(spelling: &str) -> String {
    let mut name = String::new();
    let mut letters = spelling.chars().peekable();
    while let Some(letter) = letters.next() {
        let quoted = letters.next_if(|&next| letter == QUOTE && needs_quote(next));
        name.push(quoted.or(pictured_by(letter)).unwrap_or(letter));
    }
    name
}
