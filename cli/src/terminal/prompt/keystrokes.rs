//! From the keys that were pressed at a prompt to the text that was meant.

use zeroize::Zeroizing;

const BACKSPACE: char = '\x08';
const DELETE: char = '\x7F';
const CTRL_D: char = '\x04';
const CTRL_U: char = '\x15';
const CTRL_W: char = '\x17';
const ESCAPE: char = '\x1B';

/// Stands for a byte that is not UTF-8 until it is erased or refused. No terminal sends it.
const NOT_UTF_8: char = '\u{FFFF}';

/// The bytes of one line as the terminal sent them, without Enter.
pub struct Keystrokes(pub Zeroizing<Vec<u8>>);

impl Keystrokes {
    /// The text, or why a passphrase file could not hold it either.
    pub fn text(&self) -> Result<Zeroizing<String>, &'static str> {
        let chunks = self.0.utf8_chunks();
        let text = self.edit(chunks.flat_map(|chunk| {
            chunk.valid().chars().chain(chunk.invalid().iter().map(|_| NOT_UTF_8))
        }));
        if text.contains(NOT_UTF_8) {
            Err(
                "the terminal sent a letter that is not UTF-8; set it to UTF-8, or use --passphrase-file",
            )
        } else if text.contains(|letter: char| letter.is_control() && letter != '\t') {
            Err(
                "the passphrase has an arrow or control key in it; type it again, and correct it with Backspace",
            )
        } else {
            Ok(text)
        }
    }

    /// What the prompt of release 0.1.0 made of the same keys, so that sets locked there still open.
    /// It dropped tabs and other control keys, and put one replacement character for a byte that is
    /// not UTF-8 together with as many after it as that byte announces.
    pub fn as_first_release_read(&self) -> Zeroizing<String> {
        let mut rest = &self.0[..];
        let mut letters = std::iter::from_fn(|| {
            let len = match rest.first()? {
                0xC2..=0xDF => 2,
                0xE0..=0xEF => 3,
                0xF0..=0xF4 => 4,
                _ => 1,
            };
            let bytes = rest.split_off(..rest.len().min(len))?;
            Some(
                str::from_utf8(bytes)
                    .ok()
                    .and_then(|text| text.chars().next())
                    .unwrap_or(char::REPLACEMENT_CHARACTER),
            )
        });
        self.edit(std::iter::from_fn(|| {
            loop {
                match letters.next()? {
                    ESCAPE => {
                        if matches!(letters.next()?, '[' | 'O') {
                            letters.find(|letter| ('@'..='~').contains(letter))?;
                        }
                    }
                    key @ (BACKSPACE | DELETE | CTRL_U | CTRL_W) => return Some(key),
                    key if key.is_control() => {}
                    letter => return Some(letter),
                }
            }
        }))
    }

    /// Carries out the keys that erase a letter, a word and the line.
    fn edit(&self, keys: impl Iterator<Item = char>) -> Zeroizing<String> {
        // Large enough never to grow, which would leave a copy behind.
        let mut text = Zeroizing::new(String::with_capacity(3 * self.0.len()));
        for key in keys {
            match key {
                BACKSPACE | DELETE => _ = text.pop(),
                CTRL_U => text.clear(),
                CTRL_W => {
                    let word = text.trim_end().rfind(' ').map_or(0, |space| space + 1);
                    text.truncate(word);
                }
                CTRL_D => {}
                letter => text.push(letter),
            }
        }
        text
    }
}

#[test]
fn keys_give_the_text_that_was_meant_and_the_one_that_the_first_release_read() {
    for (keys, meant, first_release) in [
        (&b"caf\xC3\xA9 au lait"[..], Some("caf\u{E9} au lait"), "caf\u{E9} au lait"),
        (b"one\ttwo", Some("one\ttwo"), "onetwo"),
        (b"junk\x15one twx\x7Fo \xC3\xA9\x08three  \x17four", Some("one two four"), "one two four"),
        (b"sch\xF6ne T\xFCr", None, "sch\u{FFFD}ne T\u{FFFD}r"),
        (b"caf\xE9 au lait", None, "caf\u{FFFD}u lait"),
        (b"mein caf\xE9", None, "mein caf\u{FFFD}"),
        (b"T\xFC\x7Fuer", Some("Tuer"), "Tuer"),
        (b"left\x1B[1;5Darrow\x01", None, "leftarrow"),
    ] {
        let keys = Keystrokes(keys.to_vec().into());
        assert_eq!(keys.text().ok().as_deref().map(String::as_str), meant);
        assert_eq!(*keys.as_first_release_read(), first_release);
    }
}
